"""The scores of solver competitions: instances solved, penalised mean time, and shifted geometric mean."""

import polars as pl

from sweep.analysis.pairing import independent_unit, pairing_of, unit_key
from sweep.analysis.selection import Frame, Names, aliased, aliases, collect, column, named, restored
from sweep.config import checks
from sweep.config.sql import parse_sql
from sweep.errors import StudyError, first_line

VIRTUAL_BEST = "virtual best"


def scores(
    table: Frame,
    limit: float,
    penalty: float = 2,
    shift: float = 10,
    by: Names | None = None,
    *,
    solved: str | None = None,
    time: str = "seconds",
    instance: Names | None = None,
    unit: Names | None = None,
) -> pl.DataFrame:
    """One row for each solver, best first, and one for the virtual best, which takes the best on each
    instance.

    A row is solved if it is ok, within `limit`, and passes the SQL condition `solved`. An instance for which
    a solver has no row is unsolved. `par` is the mean time with `penalty` times the limit for the unsolved.
    `shifted_mean` is the geometric mean of time + `shift`, less `shift`, with the limit for the unsolved, and
    `scaled` is that over the best solver's. Repeated measurements are averaged, so `solved` may be a
    fraction.
    """
    limit, penalty = checks.positive("limit", limit), checks.positive("penalty", penalty)
    shift = checks.positive("shift", shift) if shift else 0.0
    groups = [name for name in named(table, by or ()) if name != "solver"]
    keys, won = aliases(groups), is_solved(table, limit, solved, time)
    if "replicate" in table.collect_schema():
        pairing = pairing_of(table, instance, groups)
        method, units = pairing.method, independent_unit(table, pairing, time, unit)
    else:
        method, units = (
            pl.col("solver"),
            named(table, unit or instance or _naming_columns(table, groups, time)),
        )
    seconds = column(time).cast(pl.Float64)
    rows = table.lazy().select(
        *aliased(keys),
        solver=method.cast(pl.String),
        unit=unit_key(units),
        solved=won.cast(pl.Float64),
        par=pl.when(won).then(seconds).otherwise(penalty * limit),
        log=(pl.when(won).then(seconds).otherwise(limit) + shift).log(),
    )
    each = collect(rows.group_by(*keys, "unit", "solver").agg(pl.mean("solved", "par", "log")))
    everything = each.select(*keys, "unit").unique().join(each.select("solver").unique(), how="cross")
    each = everything.join(each, [*keys, "unit", "solver"], "left", nulls_equal=True).with_columns(
        pl.col("solved").fill_null(0),
        pl.col("par").fill_null(penalty * limit),
        pl.col("log").fill_null(pl.lit(limit + shift).log()),
    )
    best = each.group_by(*keys, "unit").agg(
        pl.lit(VIRTUAL_BEST).alias("solver"), pl.max("solved"), pl.min("par", "log")
    )
    both = pl.concat([each.with_columns(virtual=False), best.with_columns(virtual=True)])
    totals = both.group_by(*keys, "virtual", "solver").agg(
        instances=pl.len().cast(pl.Int64),
        solved=pl.sum("solved"),
        par=pl.mean("par"),
        shifted_mean=pl.mean("log").exp() - shift,
    )
    least = pl.col("shifted_mean").filter(~pl.col("virtual")).min()
    least = least.over(list(keys)) if keys else least
    totals = totals.with_columns(scaled=pl.when(least > 0).then(pl.col("shifted_mean") / least))
    if (totals["solved"] == totals["solved"].round()).all():
        totals = totals.cast({"solved": pl.Int64})
    return restored(totals.sort(*keys, "virtual", "par", "solver").drop("virtual"), keys)


def is_solved(table: Frame, limit: float, solved: str | None, time: str = "seconds") -> pl.Expr:
    named(table, ["solver", "status", time])
    within = (pl.col("status") == "ok") & (column(time) <= limit)
    if solved is None:
        return within.fill_null(False)
    condition = parse_sql("solved", solved)
    named(table, condition.meta.root_names())
    try:
        table.lazy().head(100).select(condition.cast(pl.Boolean)).collect()
    except pl.exceptions.PolarsError as error:
        raise StudyError(f"`solved` must be a condition, such as 'optimal': {first_line(error)}.") from None
    return (within & condition.cast(pl.Boolean)).fill_null(False)


def suitable_shift(limit: float) -> float:
    """The customary 10 s for limits of an hour or so, and else the power of ten near a hundredth of the
    limit.
    """
    return next((10.0**power for power in range(1, -6, -1) if limit >= 50 * 10.0**power), 1e-6)


def _naming_columns(table: Frame, groups: list[str], time: str) -> list[str]:
    others = [
        name for name in table.collect_schema() if name not in ("solver", "status", "seconds", time, *groups)
    ]
    usual = [name for name in others if name in ("instance", "file", "problem", "instance_id")]
    if len(usual or others) != 1:
        raise StudyError("Say which column names the instance, as in scores(table, limit, instance='file').")
    return usual or others
