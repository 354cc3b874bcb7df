"""Traces in the Standard Workload Format of Feitelson's Parallel Workloads Archive."""

import re

import polars as pl

from solvers.files.grid import SPACES, Grid
from solvers.files.text import split

_FIELDS = (
    "job number, submit time (s), wait time (s), run time (s), processors, average CPU time (s), "
    "used memory, requested processors, requested time (s), requested memory, status, user, group, "
    "executable, queue, partition, preceding job, think time (s)"
)
_STATUS = 10
_TRACE = re.compile(r";.*\n(?:[ \t]*(?:;.*)?\n)*+[ \t]*(?:-?[\d.]+[ \t]+){17}-?[\d.]+[ \t]*$", re.MULTILINE)


def is_trace(text: str) -> bool:
    return _TRACE.match(text) is not None


def read_swf(source: str, text: str) -> Grid:
    """The records under a header of the format's fields. Its -1, for unknown, becomes an empty cell."""
    rows = split(source, re.sub(r";.*", "", text), SPACES).rows
    known = rows.list.eval(pl.element().replace(["-1", "-1.0", "-1.00"], ""))
    # A job that was swapped out has a record for each part, beside its own. Blanks keep the rows' numbers.
    is_part = known.list.get(_STATUS, null_on_oob=True).is_in(["2", "3", "4"]).fill_null(False)
    known = pl.select(pl.lit(known).list.head(pl.lit(known.list.len() * ~is_part))).to_series()
    notes = (f"Left out: {is_part.sum():,} records of partial executions.",) * is_part.any()
    return Grid(
        source, pl.Series([_FIELDS.split(", ")]).append(known), SPACES, first_row=0, trace=True, notes=notes
    )
