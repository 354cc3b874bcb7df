"""Times that are no plain numbers: dates, clock times, and columns in different units."""

import datetime as dt
import re

import polars as pl

from solvers.files.grid import quoted
from solvers.files.layout import Layout
from solvers.files.numbers import Ambiguous
from solvers.files.options import Options
from solvers.files.words import SECONDS_IN, unit_of

TIMES = ("processing", "release", "due")

_CLOCK = r"^([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]*)?))?$"
_ISO_DATE = r"^[0-9]{4}-[0-9]{2}-[0-9]{2}"
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_ANY_DATE = rf"^\d{{1,4}}[-/.]\d{{1,2}}[-/.]\d|^\d{{1,2}}[-. ]+(?:{_MONTH})|^(?:{_MONTH})\w*[-. ]+\d"


def check_units(cells: pl.DataFrame, layout: Layout, options: Options) -> None:
    columns = {role: layout.used[role] for role in TIMES if role in layout.used}
    units = {role: unit for role, column in columns.items() if (unit := unit_of(layout.headers[column]))}
    sizes = {SECONDS_IN[unit] for unit in units.values()}
    if options.unit is None and len(sizes) > 1:
        remedy = options.spell("unit", min(units.values(), key=SECONDS_IN.__getitem__))
        both = " and ".join(map(layout.label, columns.values()))
        raise layout.grid.error(
            layout.first - 1, f"{both} are in different units. Convert them with {remedy}."
        )
    if options.unit and sizes - {SECONDS_IN[options.unit]}:
        for role in columns.keys() - units.keys():
            if not is_date_or_clock(cells[role][0]):
                layout.notes.append(
                    f"{layout.label(columns[role])} has no unit, so {options.unit} is assumed."
                )


def in_unit(table: pl.DataFrame, numbers: pl.Series, role: str, header: str, options: Options) -> pl.Series:
    """A column of times in the unit that the option names, if it names one."""
    cells, unit = table[role], unit_of(header)
    if numbers.null_count() == len(numbers):
        is_date = cells.str.contains(_ISO_DATE) & (role != "processing")
        special = is_date if is_date.any() else cells.str.contains(_CLOCK)
        if special.any():
            if options.unit is None:
                index = special.arg_true()[0]
                raise Ambiguous(index, _needs_unit(cells[index], is_date.any(), options))
            seconds = _since_first_release(table, role) if is_date.any() else _clock_seconds(cells)
            return _divided(seconds, SECONDS_IN[options.unit])
    if unit and options.unit and SECONDS_IN[unit] != SECONDS_IN[options.unit]:
        return _divided(numbers.cast(pl.Float64) * SECONDS_IN[unit], SECONDS_IN[options.unit])
    return numbers


def is_date_or_clock(cell: str) -> bool:
    return re.search(f"{_CLOCK}|{_ANY_DATE}", cell, re.IGNORECASE) is not None


def _needs_unit(cell: str, is_date: bool, options: Options) -> str:
    kind, reading = ("date", "from the earliest date") if is_date else ("clock time", "reading it as h:mm:ss")
    return (
        f"{quoted(cell)} is a {kind}, where a number is expected. Name the unit of time, as with "
        f"{options.spell('unit', 'h')}, to count in it, {reading}."
    )


def _divided(seconds: pl.Series, unit: float) -> pl.Series:
    # 1.1 h is 66 min, and not a hair more: methods that need integers would refuse it.
    exact = seconds / unit
    return exact.round().zip_with((exact - exact.round()).abs() <= 1e-15 * exact.abs(), exact)


def _clock_seconds(cells: pl.Series) -> pl.Series:
    hours, minutes, seconds = cells.str.extract_groups(_CLOCK).struct.unnest().cast(pl.Float64)
    return 3600 * hours + 60 * minutes + seconds.fill_null(0)


def _since_first_release(table: pl.DataFrame, role: str) -> pl.Series:
    if role == "release":
        return _since_earliest(table[role])
    if "release" not in table.columns or not table["release"].str.contains(_ISO_DATE).any():
        raise Ambiguous(
            0, "due dates count from the first release, which is no date. Add a column of such dates."
        )
    both = _since_earliest(pl.concat([table["release"], table[role]]))
    return both[len(table) :] - both[: len(table)].min()


def _since_earliest(cells: pl.Series) -> pl.Series:
    dates = [_date(cell) for cell in cells]
    known = [(index, date) for index, date in enumerate(dates) if date]
    for index, date in known:
        if (date.tzinfo is None) != (known[0][1].tzinfo is None):
            raise Ambiguous(index, "only some dates have a time zone. Give one to all or to none.")
    earliest = min((date for _, date in known), default=dt.datetime.min)
    return pl.Series(
        [(date - earliest).total_seconds() if date else None for date in dates], dtype=pl.Float64
    )


def _date(cell: str) -> dt.datetime | None:
    try:
        return dt.datetime.fromisoformat(cell)
    except ValueError:
        return None
