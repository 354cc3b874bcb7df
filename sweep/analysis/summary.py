"""Statistics of one metric in each cell."""

import polars as pl

from sweep.analysis.pairing import unit_key
from sweep.analysis.selection import (
    Frame,
    Names,
    aliased,
    aliases,
    collect,
    factors_of,
    named,
    restored,
    succeeded,
    usable,
)
from sweep.analysis.significance import half_width, with_interval
from sweep.config import checks
from sweep.config.reporting import is_quantile


def summarise(
    table: Frame,
    metric: str,
    by: Names | None = None,
    *,
    confidence: float = 0.95,
    statistics: Names = (),
    unit: Names = (),
) -> pl.DataFrame:
    """One row for each combination of `by`, which defaults to every factor and the solver.

    `count` rows entered the statistics, `missing` are ok but have no finite value, and `failures` are not ok.
    `left_out` of those have no value that counts, so with any the statistics are over survivors. `statistics`
    adds any of `median`, `sum`, `geomean` and quantiles such as `q90`.

    `low` and `high` are Student's interval for the mean. In a group of several cells only the noise within
    them counts, if each has two values. With `unit`, such as a file, a group of several has the interval of
    their means.
    """
    has_cells = "replicate" in table.collect_schema()
    keys = aliases(named(table, [*factors_of(table), "solver"] if by is None else by))
    cell = (
        [name for name in (*factors_of(table), "solver") if name in table.collect_schema()]
        if has_cells
        else []
    )
    rows = table.lazy().select(
        *aliased(keys),
        value=usable(table, metric),
        failed=~succeeded(table),
        cell=unit_key(named(table, unit) or cell),
    )
    value, failed = pl.col("value"), pl.col("failed")
    usual = {
        "count": value.count().cast(pl.Int64),
        "failures": failed.sum().cast(pl.Int64),
        "missing": (value.is_null() & ~failed).sum().cast(pl.Int64),
        "mean": value.mean(),
        "sd": value.std(),
        "min": value.min(),
        "max": value.max(),
    }
    further = {"left_out": (value.is_null() & failed).sum().cast(pl.Int64)}
    further |= {name: _statistic(name, value) for name in checks.names("statistics", statistics)}
    grouped = rows.with_columns(pl.lit(0).alias("#all")) if not keys else rows
    groups = collect(grouped.group_by(*keys or ["#all"]).agg(**usual, **further).sort(*keys or ["#all"]))
    groups = with_interval(
        groups if keys or groups.height else collect(rows.select(**usual, **further)),
        "mean",
        "count",
        confidence,
    )
    pools = bool(unit) or (
        set(cell) - set(keys.values()) and collect(table.lazy().select(pl.max("replicate"))).item()
    )
    if pools and groups.height:
        groups = _with_pooled_interval(groups, grouped, list(keys) or ["#all"], bool(unit), confidence)
    return restored(groups.select(*keys, *usual, "low", "high", *further), keys)


def _statistic(name: str, value: pl.Expr) -> pl.Expr:
    if is_quantile(name):
        return value.quantile(float(name[1:]) / 100, "linear")
    geomean = pl.when(value.min() > 0).then(value.log().mean().exp())
    known = {
        "median": value.median(),
        "sum": pl.when(value.count() > 0).then(value.sum()),
        "geomean": geomean,
    }
    return known[checks.among("statistics", name, known)[0]]


def _with_pooled_interval(
    groups: pl.DataFrame, rows: pl.LazyFrame, keys: list[str], by_unit: bool, confidence: float
) -> pl.DataFrame:
    n, variance = pl.col("n"), pl.col("variance")
    cells = (
        rows.drop_nulls("value")
        .group_by(*keys, "cell")
        .agg(n=pl.len(), own=pl.mean("value"), variance=pl.var("value"))
    )
    if by_unit:  # The usual estimate for clusters of unequal size.
        residuals = n * (pl.col("own") - (n * pl.col("own")).sum() / n.sum())
        square, freedom = (residuals**2).sum() * pl.len() / (pl.len() - 1), pl.len() - 1.0
    else:  # Welch and Satterthwaite's degrees of freedom.
        square = pl.when(n.min() > 1).then((n * variance).sum())
        freedom = ((n * variance).sum() ** 2 / ((n * variance) ** 2 / (n - 1)).sum()).fill_nan(1)
    pooled = collect(
        cells.group_by(keys).agg(error=pl.when(pl.len() > 1).then(square.sqrt() / n.sum()), freedom=freedom)
    )
    found = groups.join(pooled, keys, "left", nulls_equal=True, maintain_order="left")
    half = pl.Series(
        half_width(found["error"].to_numpy(), found["freedom"].to_numpy() + 1, confidence)
    ).fill_nan(None)
    return groups.with_columns(
        low=pl.coalesce(groups["mean"] - half, "low"), high=pl.coalesce(groups["mean"] + half, "high")
    )
