"""Which rows below the header are jobs, and which are blank, comments, totals or footnotes."""

import math
import re
from contextlib import suppress

import polars as pl

from solvers.files.grid import COMMENT, SPACES, VALUE, is_value, quoted
from solvers.files.layout import Layout

_TOTAL = r"(?i)^(?:grand |sub-?)?totals?:?$"
_RULE = r"^[-=+:_|\s]{3,}$|^\s*$"


def job_rows(layout: Layout) -> tuple[pl.DataFrame, list[str]]:
    """The jobs' cells by role, with each one's `row` in the grid, and notes on what was left out."""
    grid = layout.grid
    cells = pl.DataFrame(
        {role: grid.column(column) for role, column in layout.used.items()}
        | {"lead": grid.column(0), "cells": grid.rows}
    ).with_row_index("row")[layout.first :]
    cells = cells.with_columns(numeric=pl.col("processing").str.contains(VALUE))
    odd = cells.filter(~pl.col("numeric"))
    blank = odd.filter(pl.col("cells").list.join("").str.contains(_RULE))["row"]
    cells = cells.filter(~pl.col("row").is_in(blank.implode()))
    notes = _numbers_above(layout)
    for step in (_without_comments, _without_footnotes, _without_totals):
        cells = step(cells, layout, notes)
    if cells.is_empty():
        raise grid.error(max(layout.first - 1, 0), "there are no jobs after the header. Add at least one.")
    _check_widths(cells, layout)
    if not any(layout.headers):
        _check_count(cells, layout, notes)
    return cells.drop("lead", "numeric"), notes


def listed(layout: Layout, rows: pl.Series) -> str:
    names = ", ".join(layout.grid.row_name(row) for row in rows.head(3))
    return names + (f" and {len(rows) - 3:,} more" if len(rows) > 3 else "")


def _numbers_above(layout: Layout) -> list[str]:
    above = layout.grid.head[: layout.first - 1] if any(layout.headers) else []
    rows = [
        row for row, cells in enumerate(above) if is_value("".join(cells[layout.used["processing"] :][:1]))
    ]
    return [f"Left out, as it comes before the header: {listed(layout, pl.Series(rows))}."] if rows else []


def _without_comments(cells: pl.DataFrame, layout: Layout, notes: list[str]) -> pl.DataFrame:
    """`#12,4,0` may be order #12 or a job that is commented out, so either reading is reported."""
    marked = cells.filter(pl.col("lead").str.contains(COMMENT))
    names_lead = layout.used.get("name") == 0 or 0 not in layout.used.values()
    is_job = pl.col("numeric") & pl.col("lead").str.contains(COMMENT + r"\S") & names_lead
    jobs, comments = marked.filter(is_job), marked.filter(~is_job)
    if 0 < len(jobs) < cells["numeric"].sum():
        notes.append(f"Read as a job, although it starts like a comment: {listed(layout, jobs['row'])}.")
    full = pl.col("cells").list.len() == len(layout.headers)
    if len(disabled := comments.filter(pl.col("numeric") & full)):
        notes.append(f"Left out as a comment, although it has numbers: {listed(layout, disabled['row'])}.")
    return cells.filter(~pl.col("row").is_in(comments["row"].implode()))


def _without_footnotes(cells: pl.DataFrame, layout: Layout, notes: list[str]) -> pl.DataFrame:
    """Text that a blank row parts from the last job. Without the blank, it may be a job that lacks a time."""
    end = cells.filter("numeric")["row"].max()
    if end is None:
        return cells
    tail = cells.filter(pl.col("row") > end)
    if tail.is_empty() or tail["row"][0] - 1 == end:
        return cells
    if layout.grid.separator != SPACES and any(
        is_value(cell.strip()) for row in tail["cells"] for cell in row
    ):
        return cells
    notes.append(f"Left out as a footnote: {listed(layout, tail['row'])}.")
    return cells.filter(pl.col("row") <= end)


def _without_totals(cells: pl.DataFrame, layout: Layout, notes: list[str]) -> pl.DataFrame:
    label = "name" if "name" in layout.used else "lead"
    is_total = pl.col(label).str.contains(_TOTAL) | pl.col("lead").str.contains(_TOTAL)
    if len(cells) > 2 and re.fullmatch(r"(?i)(sum|summe|gesamt|all|total .*|\u03a3)?:?", cells[label][-1]):
        # These could be a job's name too, so the sum must bear them out.
        times = cells["processing"].str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        with suppress(TypeError):
            if cells[label][-2] and math.isclose(times[-1], times[:-1].sum()):
                is_total |= pl.col("row") == cells["row"][-1]
    if len(totals := cells.filter(is_total)):
        notes.append(f"Left out as a total: {listed(layout, totals['row'])}.")
    return cells.filter(~is_total)


def _check_widths(cells: pl.DataFrame, layout: Layout) -> None:
    """A cell too many or, between spaces, too few moves every cell after it to the wrong column."""
    grid, width = layout.grid, len(layout.headers)
    length = pl.col("cells").list.len()
    uneven = cells.filter(length != width)
    extra = pl.col("cells").list.slice(width).list.join("").str.strip_chars()
    wrong = uneven.filter(
        ((extra != "") & ~extra.str.contains(COMMENT)) | (length < width).and_(grid.separator == SPACES)
    )
    if len(wrong):
        row = wrong["cells"][0].to_list()
        raise grid.error(
            wrong["row"][0],
            f"it has {len(row)} cell(s), but the table has {width} column(s): "
            f"{quoted((grid.separator or ' ').join(row))}. Give each column a header and a value, and put a "
            "cell that holds the separator in double quotes.",
        )


def _check_count(cells: pl.DataFrame, layout: Layout, notes: list[str]) -> None:
    grid = layout.grid
    above = "".join(grid.head[layout.first - 1]) if layout.first else ""
    if is_value(above) and above != str(len(cells)):
        raise grid.error(
            layout.first - 1,
            f"a lone {above} should count the jobs, but {len(cells):,} follow. Mend it, or delete the row.",
        )
    if len(layout.headers) == 1 and cells["processing"][0] == str(len(cells) - 1):
        notes.append(f"Read as a job, although it could count the jobs: {listed(layout, cells['row'][:1])}.")
