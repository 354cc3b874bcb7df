"""From the jobs' cells to numbers that a `Jobs` takes, or to a message about the first cell that is wrong."""

import polars as pl

from solvers.errors import DataError
from solvers.files.grid import quoted
from solvers.files.layout import Layout
from solvers.files.numbers import Ambiguous, has_decimal_commas, read_numbers
from solvers.files.options import Options
from solvers.files.rows import note
from solvers.files.times import TIMES, check_units, in_unit, is_date_or_clock
from solvers.files.words import NUMERIC_ROLES

_RULES = {
    "processing": ("a processing time must be above 0", lambda value: value > 0),
    "release": ("a release date cannot be negative", lambda value: value >= 0),
    "due": ("a due date cannot be negative", lambda value: value >= 0),
    "weight": ("a weight cannot be negative", lambda value: value >= 0),
    "priority": (
        "a priority must be a whole number, 1 or more",
        lambda value: (value >= 1) & (value % 1 == 0),
    ),
}


def job_values(cells: pl.DataFrame, layout: Layout, options: Options) -> pl.DataFrame:
    """The valid jobs, with numbers in place of text."""
    check_units(cells, layout, options)
    roles = [role for role in NUMERIC_ROLES if role in layout.used]
    points_may_group = layout.grid.separator == ";" or any(has_decimal_commas(cells[role]) for role in roles)
    values = cells.with_columns(_numbers(cells, role, layout, options, points_may_group) for role in roles)
    valid = values.select(
        (pl.col(role).is_finite() & _RULES[role][1](pl.col(role))).fill_null(False) for role in roles
    )
    keep = valid.select(pl.all_horizontal(pl.all())).to_series()
    wrong = ~keep
    if "due" in roles and options.due is None and "due" not in options.chosen and not valid["due"].all():
        raise DataError("A due date that nobody asked for must not cost its job.")
    if layout.grid.trace:
        never_ran = cells["processing"].eq("") | values["processing"].le(0).fill_null(False)
        wrong &= ~never_ran
        if never_ran.any():
            layout.notes.append(
                f"Left out: {never_ran.sum():,} of {len(cells):,} records, which have no run time."
            )
    if wrong.any():
        if not options.skip_invalid or not keep.any():
            index = wrong.arg_true()[0]
            role = next(role for role in roles if not valid[role][index])
            fault = _fault(cells[role][index], values[role][index], role, options)
            remedy = f"leave out the column with {options.spell('ignore', role)}"
            if role == "processing" or valid[role].any():
                remedy = f"leave out the {wrong.sum():,} such job(s) with {options.spell('skip_invalid')}"
            place = layout.place(cells["row"][index], layout.used[role])
            can_help = keep.any() or role != "processing"
            raise DataError(f"{place}: {fault}. Mend it{', or ' + remedy if can_help else ''}.")
        note(layout, "Left out as invalid", cells["row"].filter(wrong))
    if not keep.any():
        raise DataError(f"{layout.grid.source}: no record has a run time, so there is nothing to schedule.")
    return values.filter(keep)


def _numbers(cells: pl.DataFrame, role: str, layout: Layout, options: Options, may_group: bool) -> pl.Series:
    column = layout.used[role]
    try:
        numbers = read_numbers(cells[role], options, may_group)
        if role in TIMES:
            numbers = in_unit(cells, numbers, role, layout.headers[column], options)
    except Ambiguous as doubt:
        index, message = doubt.args
        raise DataError(f"{layout.place(cells['row'][index], column)}: {message}") from None
    return numbers.alias(role)


def _fault(cell: str, value: float | None, role: str, options: Options) -> str:
    if not cell:
        return "the value is missing"
    if value is not None and abs(value) < float("inf"):
        return f"it is {cell}, but {_RULES[role][0]}"
    if not is_date_or_clock(cell):
        mark = f" with the decimal mark {options.decimal!r}" if options.decimal else ""
        return f"{quoted(cell)} is not a number{mark}"
    fault = f"{quoted(cell)} is a date or a time of day, where a number is expected"
    if role not in ("release", "due"):
        return f"{fault} (a spreadsheet may have converted it)"
    return f"{fault}. {options.spell('unit', 'h')} reads dates if all are written like 2024-03-31 08:00"
