"""Which rows below the header are jobs, and which are blank, comments, totals or footnotes."""

import math
import re

import polars as pl

from solvers.errors import DataError
from solvers.files.grid import COMMENT, SPACES, VALUE, extent, is_value, quoted
from solvers.files.layout import Layout
from solvers.files.words import meaning

_TOTAL = r"(?i)^(?:grand |sub-?)?totals?:?$"
_PERHAPS_TOTAL = r"(?i)(?:sum|summe|gesamt|all|total .*)?:?"
_BLANK_OR_RULE = r"^[-=+:_|`\s]{3,}$|^\s*$"
_SPREADSHEET_ERROR = r"^#(?:N/A|[A-Z/0]+[!?])$"

_LENGTH = pl.col("cells").list.len()
_HAS_VALUES = pl.col("cells").list.eval(pl.element().str.strip_chars().str.contains(VALUE)).list.any()


def job_rows(layout: Layout) -> pl.DataFrame:
    """The jobs' cells by role, with each job's `row` in the grid and all its `cells`."""
    grid = layout.grid
    columns = {role: grid.column(column) for role, column in layout.used.items()}
    cells = pl.DataFrame(columns | {"lead": grid.column(0), "cells": grid.rows}).with_row_index("row")
    cells = cells[layout.first :].with_columns(numeric=pl.col("processing").str.contains(VALUE))
    if not grid.is_records:
        _note_rows_above(layout)
        blank = cells.filter(~pl.col("numeric")).filter(
            pl.col("cells").list.join("").str.contains(_BLANK_OR_RULE)
        )
        cells = _without(cells, blank)
        for find in (_comments, _footnotes, _totals):
            cells = _without(cells, find(cells, layout))
    if cells.is_empty():
        raise DataError(f"{grid.source}: there are no jobs in it. Add at least one after the header.")
    _check_widths(cells, layout)
    if not any(layout.headers):
        _check_count(cells, layout)
    return cells.drop("lead", "numeric")


def note(layout: Layout, words: str, rows: pl.Series) -> None:
    if len(rows):
        names = ", ".join(layout.grid.row_name(row) for row in rows.head(3))
        layout.notes.append(f"{words}: {names}{f' and {len(rows) - 3:,} more' * (len(rows) > 3)}.")


def _without(cells: pl.DataFrame, some: pl.DataFrame) -> pl.DataFrame:
    return cells.filter(~pl.col("row").is_in(some["row"].implode())) if len(some) else cells


def _note_rows_above(layout: Layout) -> None:
    """A title needs no mention, but a row that could be a job does."""
    above = list(enumerate(layout.grid.head[: layout.first]))
    if any(layout.headers):
        rows = [row for row, cells in above if any(map(is_value, cells[layout.used["processing"] :][:1]))]
    else:
        full = [(row, cells) for row, cells in above if extent(cells) == len(layout.headers)]
        rows = [row for row, cells in full if not _agrees(cells, layout)]
    note(layout, "Left out, as it comes before the table", pl.Series(rows))


def _agrees(cells: list[str], layout: Layout) -> bool:
    """Whether the cells are a header that says nothing against the columns that were given by position."""
    roles = {(meaning(cells[column]).role, role) for role, column in layout.used.items()}
    return any(said for said, _ in roles) and all(said in (None, role) for said, role in roles)


def _comments(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """`#12,4,0` may be order #12 or a job that is commented out, so either reading is reported."""
    lead = pl.col("lead")
    marked = cells.filter(lead.str.contains(COMMENT)).filter(~lead.str.contains(_SPREADSHEET_ERROR))
    like_a_job = pl.col("numeric") | (
        _LENGTH.eq(len(layout.headers)) & (_HAS_VALUES | lead.str.contains(r"^#\d"))
    )
    starts_with_text = layout.used.get("name") == 0 or 0 not in layout.used.values()
    is_job = like_a_job & lead.str.contains(COMMENT + r"\S") & starts_with_text
    jobs, comments = marked.filter(is_job), marked.filter(~is_job)
    if len(jobs) < len(cells) - len(comments):
        note(layout, "Read as a job, although it starts like a comment", jobs["row"])
    note(layout, "Left out as a comment, although it has numbers", comments.filter(like_a_job)["row"])
    return comments


def _footnotes(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """Text that a blank row parts from the last job. Without the blank, it may be a job that lacks a time."""
    if not cells["numeric"].any():
        return cells.clear()
    last = cells["numeric"].arg_true()[-1]
    tail = cells[last + 1 :]
    if tail.is_empty() or tail["row"][0] == cells["row"][last] + 1:
        return cells.clear()
    if layout.grid.separator != SPACES and len(tail.filter(_HAS_VALUES)):
        return cells.clear()
    note(layout, "Left out as a footnote", tail["row"])
    return tail


def _totals(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """A last row called Total, and any row like it whose time is the sum of those above."""
    labels = cells["name" if "name" in layout.used else "lead"]
    called_total = labels.str.contains(_TOTAL) | cells["lead"].str.contains(_TOTAL)
    suspects, last = called_total.arg_true().to_list(), len(cells) - 1
    if last > 1 and last not in suspects and labels[-2] and re.fullmatch(_PERHAPS_TOTAL, labels[-1]):
        suspects.append(last)
    if not suspects:
        return cells.clear()
    times = (
        cells["processing"].str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).fill_null(0)
    )
    totals: list[int] = []
    for index in suspects:
        section = times[totals[-1] + 1 if totals else 0 : index]
        if (index == last and called_total[last]) or math.isclose(times[index], section.sum()):
            totals.append(index)
    kept = [index for index in sorted(set(suspects) - set(totals)) if called_total[index]]
    note(layout, "Read as a job, although it is called a total", cells["row"].gather(kept))
    note(layout, "Left out as a total", cells["row"].gather(totals))
    return cells[totals] if totals else cells.clear()


def _check_widths(cells: pl.DataFrame, layout: Layout) -> None:
    """A cell too many or, between spaces, too few moves every cell after it to the wrong column."""
    grid, width = layout.grid, len(layout.headers)
    extra = pl.col("cells").list.slice(width).list.join("").str.strip_chars()
    too_long = (extra != "") & ~extra.str.contains(COMMENT)
    too_short = _LENGTH.lt(width) & (grid.separator == SPACES)
    if len(wrong := cells.filter(_LENGTH.ne(width)).filter(too_long | too_short)):
        row = wrong["cells"][0].to_list()
        raise grid.error(
            wrong["row"][0],
            f"it has {len(row)} cell(s), but the table has {width} column(s): "
            f"{quoted((grid.separator or ' ').join(row))}. Give each column a header and a value, and put a "
            "cell that holds the separator in double quotes.",
        )


def _check_count(cells: pl.DataFrame, layout: Layout) -> None:
    grid = layout.grid
    above = "".join(grid.head[layout.first - 1]) if layout.first else ""
    if is_value(above) and above != str(len(cells)):
        raise grid.error(
            layout.first - 1,
            f"a lone {above} should count the jobs, but {len(cells):,} follow. Mend it, or delete the row.",
        )
    if is_value(above) and len(grid.head[layout.first - 1]) > 1:
        note(layout, "Left out as the number of jobs", pl.Series([layout.first - 1]))
    if len(layout.headers) == 1 and cells["processing"][0] == str(len(cells) - 1):
        note(layout, "Read as a job, although it could count the jobs", cells["row"][:1])
