"""Statistics of one metric in each cell."""

import polars as pl

from sweep.analysis.selection import (
    Frame,
    Names,
    aliased,
    aliases,
    collect,
    column,
    factors_of,
    named,
    restored,
    succeeded,
    usable,
)
from sweep.analysis.significance import with_interval
from sweep.config.config import MEASURES

_SAMPLE = 20_000


def summarise(
    table: Frame, metric: str, by: Names | None = None, *, confidence: float = 0.95
) -> pl.DataFrame:
    """One row for each combination of `by`, which defaults to every factor and the solver.

    Every row of the table is in `count` (it entered the statistics), `failures` (its status is not ok) or
    `missing` (its value is null, NaN or infinite). `low` and `high` are Student's interval for the mean.
    """
    keys = aliases(named(table, [*factors_of(table), "solver"] if by is None else by))
    rows = table.lazy().select(*aliased(keys), value=usable(table, metric), failed=~succeeded(table))
    value = pl.col("value")
    statistics = {
        "count": value.count().cast(pl.Int64),
        "failures": pl.col("failed").sum().cast(pl.Int64),
        "missing": (value.is_null() & ~pl.col("failed")).sum().cast(pl.Int64),
        "mean": value.mean(),
        "sd": value.std(),
        "min": value.min(),
        "max": value.max(),
    }
    cells = rows.group_by(*keys).agg(**statistics).sort(*keys) if keys else rows.select(**statistics)
    return restored(with_interval(collect(cells), "mean", "count", confidence), keys)


def commonest_errors(table: pl.LazyFrame, by: list[str]) -> pl.DataFrame:
    """The first lines of the errors, each with its number of `rows` and the first `task` that has it."""
    headline = pl.col("error").str.extract(r"^(.*)").str.head(300)
    alike = table.drop_nulls("error").group_by(*by, headline).agg(rows=pl.len(), task=pl.first("task"))
    return collect(alike).sort("rows", *by, "error", descending=[True] + [False] * (len(by) + 1))


def identical_replicates(table: pl.LazyFrame) -> str | None:
    """A sentence on the solvers whose replicates give the same results in every cell, if there are any."""
    schema = table.collect_schema()
    results = [x for x in schema.names()[schema.names().index("seconds") + 1 :] if x not in MEASURES]
    if not results:
        return None
    keys = [column(name) for name in (*factors_of(table), "solver")]
    rows = table.filter(succeeded(table)).select(
        "solver", cell=pl.struct(keys).hash(), row=pl.struct(map(column, results)).hash()
    )

    def constant(rows: pl.LazyFrame) -> pl.DataFrame:
        cells = rows.group_by("solver", "cell").agg(pl.len(), alike=pl.min("row") == pl.max("row"))
        return collect(cells.group_by("solver").agg(pl.max("len"), pl.all("alike")).sort("solver"))

    if not collect(table.select(pl.max("replicate"))).item():
        return None
    # The first rows usually settle it.
    varying = constant(rows.head(_SAMPLE)).filter(~pl.col("alike"))["solver"]
    names = constant(rows.filter(~pl.col("solver").is_in(varying.implode()))).filter(
        "alike", pl.col("len") > 1
    )["solver"]
    if names.is_empty():
        return None
    return (
        f"Every replicate of every cell is identical for {', '.join(names)}, "
        "so the replicates measure only time. "
        "If they should differ, draw from a parameter named `rng`, and fix no seed inside the function."
    )
