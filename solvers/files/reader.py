"""From a file to jobs."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace

import polars as pl

from solvers.errors import DataError
from solvers.files.formats import read_grid
from solvers.files.grid import VALUE, Grid
from solvers.files.layout import Layout, find_layout
from solvers.files.options import Columns, Names, Options
from solvers.files.rows import job_rows
from solvers.files.table import JobTable
from solvers.files.values import job_values
from solvers.files.words import NUMERIC_ROLES, role_of
from solvers.jobs import Jobs


def read_jobs(
    file: str | os.PathLike[str],
    machines: int | None = None,
    *,
    columns: Columns | None = None,
    ignore: Names | None = None,
    across: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    unit: str | None = None,
    skip_invalid: bool = False,
) -> JobTable:
    """Read a job table: CSV or other text, a workbook, Parquet, JSON, or a Standard Workload Format trace.

    The result is a `Jobs` that also has `names`. Whatever is left out unasked, or assumed, gives a warning.
    What is wrong or ambiguous raises a DataError that names the place and the option that settles it:

    - `columns`: their order, as in "r,p,w", or their headers, as in {"p": "Dauer"}.
    - `ignore`: columns to leave out, by header, number or role; "others" is all that have no role.
    - `across`: the jobs run across the columns of a table that has no header to show it.
    - `sheet`, `encoding`, `decimal`: a workbook's sheet, a code page, and "." or ",".
    - `unit`: the unit of time into which dates, clock times and columns with units are converted.
    - `skip_invalid`: leave out jobs that have a missing or wrong value.
    """
    if not isinstance(file, str | os.PathLike):
        raise DataError(f"file must be a path, not {file!r}.")
    options = Options(columns, ignore, across, sheet, encoding, decimal, unit, skip_invalid)
    table = read_table(os.fspath(file), machines, options)
    for note in table.notes:
        warnings.warn(f"{os.fspath(file)}: {note}", stacklevel=2)
    return table


def read_table(name: str, machines: object, options: Options) -> JobTable:
    grid = read_grid(name, options)
    if options.due is None and any(
        role_of(cell) == "due" for cells in grid.head for cell in cells if cell[:1].isalpha()
    ):
        with suppress(
            DataError
        ):  # Only one family needs due dates, so a fault in them must not stop the others.
            return _table(grid, machines, options)
        options = replace(options, due=False)
    return _table(grid, machines, options)


def _table(grid: Grid, machines: object, options: Options) -> JobTable:
    layout = find_layout(grid, options)
    grid = layout.grid
    cells = job_rows(layout)
    unused = _filled_columns(cells, layout)
    number = pl.int_range(1, pl.len() + 1).cast(pl.String)
    named = pl.col("name").replace("", None).fill_null(number) if "name" in layout.used else number
    values = job_values(cells.drop("cells").with_columns(name=named), layout, options)
    data = {role: values[role].to_numpy() for role in NUMERIC_ROLES if role in layout.used}
    count = next(given for given in (machines, grid.machines, 1) if given is not None)
    try:
        jobs = Jobs(**data, machines=count)  # type: ignore[arg-type]
    except DataError as error:
        raise DataError(f"{grid.source}: {error}") from None
    notes = layout.notes
    if unasked := [layout.label(column) for column in unused if column not in layout.ignored]:
        notes.insert(0, f"{'Rows' if grid.transposed else 'Columns'} not used: {', '.join(unasked)}.")
    return JobTable(
        jobs,
        tuple(values["name"].to_list()),
        {role: layout.label(layout.used[role]) for role in sorted(layout.used, key=layout.used.__getitem__)},
        tuple(layout.label(column) for column in unused if column in layout.ignored),
        tuple(notes),
        {column + 1: layout.label(column) for column in unused if _is_spare(cells, layout, column)},
    )


def _is_spare(cells: pl.DataFrame, layout: Layout, column: int) -> bool:
    texts = cells["cells"].list.get(column, null_on_oob=True).str.strip_chars()
    has_other_role = role_of(layout.headers[column]) not in (None, "name")
    return column not in layout.ignored and not has_other_role and bool(texts.str.contains(VALUE).all())


def _filled_columns(cells: pl.DataFrame, layout: Layout) -> list[int]:
    """The columns that are not used, although some job has a value in them."""
    others = [column for column in range(len(layout.headers)) if column not in layout.used.values()]
    return [
        column
        for column in others
        if (cells["cells"].list.get(column, null_on_oob=True).str.strip_chars() != "").any()
    ]
