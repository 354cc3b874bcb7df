"""How soon solvers find good solutions, from traces.parquet. Each function adds a column to the table."""

import polars as pl

from sweep.analysis.pairing import pairing_of, reference
from sweep.analysis.selection import Frame, Names, column, named, usable


def at_budget(
    table: Frame, traces: Frame, metric: str, seconds: float, *, maximize: bool = False
) -> pl.LazyFrame:
    """METRIC_at_budget: the best value within `seconds`, or null if there was none yet."""
    early = incumbents(table, traces, metric, maximize).filter(pl.col("seconds") <= seconds)
    return _beside(table, early.group_by("task").agg(pl.last("best").alias(f"{metric}_at_budget")))


def time_to_target(
    table: Frame, traces: Frame, metric: str, target: float | str, *, maximize: bool = False
) -> pl.LazyFrame:
    """METRIC_time_to_target: when it first reached `target`, a number or a column, or null if it never
    did.
    """
    wanted = column(named(table, target)[0]) if isinstance(target, str) else pl.lit(target)
    points = incumbents(table, traces, metric, maximize).join(
        table.lazy().select("task", target=wanted), "task"
    )
    reached = points.filter(
        pl.col("best") >= pl.col("target") if maximize else pl.col("best") <= pl.col("target")
    )
    return _beside(table, reached.group_by("task").agg(pl.min("seconds").alias(f"{metric}_time_to_target")))


def primal_integral(
    table: Frame,
    traces: Frame,
    metric: str,
    limit: float,
    *,
    best_known: str | None = None,
    instance: Names | None = None,
    maximize: bool = False,
) -> pl.LazyFrame:
    """METRIC_primal_integral: the primal gap, integrated over `limit` seconds (Berthold, 2013).

    The gap is |value - best| / max(|value|, |best|), and 1 before the first value or across zero.
    """
    points = primal_gaps(table, traces, metric, best_known, instance, maximize).filter(
        pl.col("seconds") <= limit
    )
    lasts = pl.col("seconds").shift(-1, fill_value=limit) - pl.col("seconds")
    name = f"{metric}_primal_integral"
    areas = points.group_by("task").agg((pl.first("seconds") + (pl.col("gap") * lasts).sum()).alias(name))
    return _beside(table, areas).with_columns(column(name).fill_null(limit))


def incumbents(table: Frame, traces: Frame, metric: str, maximize: bool) -> pl.LazyFrame:
    """`task`, `seconds` and the `best` value so far, in order. A row's own result is its last point."""
    named(traces, ["task", "seconds", metric])
    sound = table.lazy().filter(pl.col("status") != "invalid")
    points = (
        traces.lazy()
        .select("task", "seconds", best=column(metric).cast(pl.Float64))
        .join(sound, "task", "semi")
    )
    if metric in table.collect_schema():
        points = pl.concat([points, sound.select("task", "seconds", best=usable(table, metric))])
    best = pl.col("best").cum_max() if maximize else pl.col("best").cum_min()
    finite = points.drop_nulls().filter(pl.col("best").is_finite())
    return finite.sort("task", "seconds", maintain_order=True).with_columns(best.over("task"))


def primal_gaps(
    table: Frame, traces: Frame, metric: str, best_known: str | None, instance: Names | None, maximize: bool
) -> pl.LazyFrame:
    """`incumbents` with their `gap`. A value that beats the best known takes its place."""
    points = incumbents(table, traces, metric, maximize)
    rows = _beside(table, points.group_by("task").agg(pl.last("best").alias("#final")))
    pairing = pairing_of(table, instance)
    options = [reference(rows, pairing, "#final", None, maximize, known) for known in (None, best_known)]
    targets = rows.select("task", target=(pl.max_horizontal if maximize else pl.min_horizontal)(options))
    value, target = pl.col("best"), pl.col("target")
    gap = ((value - target).abs() / pl.max_horizontal(value.abs(), target.abs())).fill_nan(0).clip(0, 1)
    return points.join(targets, "task", maintain_order="left").with_columns(gap=gap)


def _beside(table: Frame, by_task: pl.LazyFrame) -> pl.LazyFrame:
    return table.lazy().join(by_task, "task", "left", maintain_order="left")
