"""Results that cannot all be true."""

from itertools import product

import polars as pl

from sweep.analysis.pairing import pairing_of
from sweep.analysis.selection import (
    Frame,
    Names,
    aliased,
    aliases,
    collect,
    column,
    named,
    restored,
    succeeded,
    usable,
)

_TWO_OPTIMA = "two proved optima differ"
_BEATS_OPTIMUM = "an objective beats a proved optimum"
_BEATS_BOUND = "an objective beats a bound"
_NO_ANSWER = ["", "unknown", "indeterminate", "indet", "timeout"]


def contradictions(
    table: Frame,
    objective: str = "objective",
    *,
    bound: str = "bound",
    optimal: str = "optimal",
    instance: Names | None = None,
    maximize: bool = False,
    tolerance: float = 1e-6,
) -> pl.DataFrame:
    """The rows whose objective is better than a bound or a proved optimum of the same instance.

    The columns that `bound` and `optimal` name may be absent. Two rows that differ in a factor which both
    have are not compared, since that factor may change the problem. `tolerance` is relative.
    """
    pairing, schema = pairing_of(table, instance), table.collect_schema()
    keys, options = aliases(pairing.instance), {f"option {name}": name for name in pairing.options}
    sign, value = -1 if maximize else 1, usable(table, objective)
    proved = (usable(table, optimal) == 1).fill_null(False) if optimal in schema else pl.lit(False)
    stated = usable(table, bound) if bound in schema else pl.lit(None, pl.Float64)
    rows = table.lazy().select(
        *aliased(keys | options),
        "task",
        solver=pairing.method,
        instance=pairing.key,
        objective=value,
        proved=proved,
        limit=sign * pl.max_horizontal(pl.when(proved).then(sign * value), sign * stated),
    )

    def beats(found: pl.Expr, limit: pl.Expr) -> pl.Expr:
        return (found < limit) & ~found.is_close(limit, rel_tol=tolerance, abs_tol=1e-12)

    found, limit = sign * pl.col("objective"), sign * pl.col("limit")
    extremes = rows.group_by("instance").agg(found=found.min(), limit=limit.max())
    suspects = collect(extremes.filter(beats(pl.col("found"), pl.col("limit"))))["instance"]
    rows = rows.filter(pl.col("instance").is_in(suspects.implode())) if len(suspects) else rows.clear()
    clashes = _beside_limits(collect(rows), list(options), limit)
    of_optimum = pl.when("proved").then(pl.lit(_TWO_OPTIMA)).otherwise(pl.lit(_BEATS_OPTIMUM))
    kind = pl.when("other_proved").then(of_optimum).otherwise(pl.lit(_BEATS_BOUND))
    result = (
        clashes.filter(beats(found, limit))
        .sort(limit, "other_task", descending=True)
        .unique("task")
        .select(*keys, kind.alias("kind"), "solver", "objective", "other", "limit", "task", "other_task")
    )
    return restored(result.sort(*keys, "solver"), keys)


def _beside_limits(rows: pl.DataFrame, options: list[str], strength: pl.Expr) -> pl.DataFrame:
    """Each row beside the strongest limit of each group of rows that it may be compared with."""
    has = [pl.col(name).is_not_null() for name in options]
    parts = [part for _, part in rows.group_by(has)] if has and rows.height else [rows]
    joined = []
    for ours, theirs in product(parts, parts):
        on = ["instance", *(name for name in options if ours[name].count() and theirs[name].count())]
        limits = theirs.drop_nulls("limit").sort(strength, "proved", "task").unique(on, keep="last")
        limits = limits.select(*on, "limit", other="solver", other_task="task", other_proved="proved")
        joined.append(ours.drop("limit").join(limits, on=on))
    return pl.concat(joined)


def disagreements(table: Frame, result: str, *, instance: Names | None = None) -> pl.DataFrame:
    """The instances on which ok rows differ in `result`: one row for each `answer`, with its `solvers`.

    An answer such as UNKNOWN is none. Reals agree within a relative 1e-6.
    """
    pairing, answer = pairing_of(table, instance), column(named(table, result)[0])
    keys = aliases(pairing.instance)
    rows = table.lazy().filter(succeeded(table), answer.is_not_null())
    rows = rows.select(*aliased(keys), "task", solver=pairing.method, answer=answer)
    answer, dtype = pl.col("answer"), table.collect_schema()[result]
    if dtype == pl.String:
        rows = rows.filter(~answer.str.to_lowercase().is_in(_NO_ANSWER))
    least, most = answer.min().over(list(keys)), answer.max().over(list(keys))
    if dtype == pl.String:  # SAT is SATISFIABLE.
        plain = answer.str.to_lowercase().str.replace("isfiable$", "")
        least, most = plain.min().over(list(keys)), plain.max().over(list(keys))
    differs = ~least.is_close(most, rel_tol=1e-6) if dtype.is_float() else least != most
    groups = (
        rows.filter(differs)
        .group_by(*keys, "answer")
        .agg(solvers=pl.col("solver").sort().str.join("; "), task=pl.min("task"))
    )
    return restored(collect(groups.sort(*keys, "answer")), keys)
