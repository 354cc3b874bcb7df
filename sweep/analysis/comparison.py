"""Solvers against each other, paired by instance."""

import math
from collections.abc import Callable

import polars as pl

from sweep.analysis.pairing import (
    difference,
    gap,
    has_ratio,
    independent_unit,
    pairing_of,
    ratio,
    reference,
    unit_key,
)
from sweep.analysis.selection import (
    Frame,
    Names,
    aliased,
    aliases,
    collect,
    named,
    restored,
    succeeded,
    usable,
)
from sweep.analysis.significance import EXACT_RANKS, holm, signed_rank_test, t_test, with_interval

_VALUE, _REFERENCE, _DIFFERENCE = pl.col("value"), pl.col("reference"), pl.col("difference")
_COUNTS = pl.col(pl.get_index_type()).cast(pl.Int64)


def compare(
    table: Frame,
    metric: str,
    baseline: str | None = None,
    *,
    by: Names = (),
    instance: Names | None = None,
    maximize: bool = False,
    confidence: float = 0.95,
    unit: Names | None = None,
    best_known: str | None = None,
) -> pl.DataFrame:
    """Each solver against the baseline, or against the best value of each instance, as `relative` has it.

    The rows of one `unit`, such as the seeds on a file, are first reduced to their mean. `pairs` counts the
    units on which both sides have a value, and the means are over those. The side that fails more often on a
    unit loses it, and by more than any difference in Wilcoxon's test; the t tests are then null. Only a
    baseline gives p-values. Holm's correction spans the rows of the result.
    """
    rows, keys = _paired(table, metric, baseline, by, instance, maximize, unit, best_known)
    paired, worse = _DIFFERENCE.is_not_null(), pl.col("worse")
    rank, signed = pl.col("rank"), pl.when(worse != 0).then(worse)
    units = _by_unit(rows, list(keys), maximize).with_columns(rank=signed.abs().rank().over(*keys, "solver"))
    whole = pl.col("has_ratio").all()
    groups = collect(
        units.group_by(*keys, "solver")
        .agg(
            pairs=paired.sum(),
            failures=pl.col("failures").sum().cast(pl.Int64),
            unpaired=pl.col("unpaired").sum().cast(pl.Int64),
            ratio=pl.when(whole).then(pl.mean("ratio")),
            gap=pl.when(whole).then(pl.mean("gap")),
            difference=_DIFFERENCE.mean(),
            sd=_DIFFERENCE.std(),
            wins=(worse < 0).sum(),
            ties=(worse == 0).sum(),
            losses=(worse > 0).sum(),
            variances=_VALUE.var() + _REFERENCE.var(),
            judged=worse.count(),
            censored=worse.is_infinite().any(),
            ranked=rank.count(),
            positive=rank.filter(worse > 0).sum(),
            squares=(rank**2).sum(),
            ranks=rank.drop_nulls().head(EXACT_RANKS),
        )
        .with_columns(_COUNTS)
        .sort(*keys, "solver")
    )
    counts, outcomes = ("pairs", "failures", "unpaired"), ("wins", "ties", "losses")
    shown = (*counts, "ratio", "gap", "difference", "low", "high", *outcomes)
    result = with_interval(groups, "difference", "pairs", confidence).select(*keys, "solver", *shown)
    return restored(result if baseline is None else result.with_columns(**_tests(groups)), keys)


def shares(
    table: Frame,
    metric: str,
    *,
    by: Names = (),
    instance: Names | None = None,
    maximize: bool = False,
    unit: Names | None = None,
) -> pl.DataFrame:
    """The share of its instances on which each solver is `best` and `worst` of these solvers, ties included.

    A row without a value is worse than any with one.
    """
    rows, keys = _paired(table, metric, None, by, instance, maximize, unit)
    lost, loss, place = pl.col("lost"), pl.col("loss"), [*keys, "unit"]
    units = rows.group_by(*place, "solver").agg(
        failures=pl.col("failed").sum(),
        lost=_VALUE.is_null().mean(),
        loss=_DIFFERENCE.abs().mean().fill_null(0),
    )

    def is_extreme(extreme: Callable[[pl.Expr], pl.Expr]) -> pl.Expr:
        alike = lost == extreme(lost).over(place)
        return alike & loss.is_close(extreme(loss).over(*place, "lost"))

    groups = (
        units.with_columns(best=is_extreme(pl.Expr.min) & (lost < 1), worst=is_extreme(pl.Expr.max))
        .group_by(*keys, "solver")
        .agg(pl.len().alias("instances"), pl.sum("failures"), pl.mean("best", "worst"))
    )
    return restored(collect(groups.with_columns(_COUNTS).sort(*keys, "solver")), keys)


def profile(
    table: Frame, metric: str, *, instance: Names | None = None, maximize: bool = False
) -> pl.DataFrame:
    """Dolan and Moré's performance profile: the `share` of a solver's instances within `ratio` of the best.

    A row without a value is within no ratio, so a solver that fails never reaches a share of 1. If some ratio
    would be to zero or across it, `ratio` is null and the steps are in a further column, `difference`.
    """
    rows, _ = _paired(table, metric, None, (), instance, maximize, ["replicate"])
    undefined = (_DIFFERENCE != 0) & (_VALUE.sign() * _REFERENCE.sign() <= 0)
    by_difference = collect(rows.select(undefined.any())).item()
    # For positive values this is the larger over the smaller. It keeps its meaning for negative ones.
    factor = 1 + (_DIFFERENCE.abs() / pl.min_horizontal(_VALUE.abs(), _REFERENCE.abs())).fill_nan(0)
    step = _DIFFERENCE.abs() if by_difference else factor
    steps = rows.group_by("solver", ratio=step).len("share").sort("solver", "ratio", nulls_last=True)
    share = (pl.col("share").cum_sum() / pl.col("share").sum()).over("solver")
    found = collect(steps.with_columns(share).filter(pl.col("ratio").is_finite()))
    return found.with_columns(ratio=pl.lit(None, pl.Float64), difference="ratio") if by_difference else found


def _paired(
    table: Frame,
    metric: str,
    baseline: str | None,
    by: Names,
    instance: Names | None,
    maximize: bool,
    unit: Names | None,
    best_known: str | None = None,
) -> tuple[pl.LazyFrame, dict[str, str]]:
    """The rows other than the baseline's, each beside its reference, and the aliases of `by`."""
    groups = [name for name in named(table, by) if name != "solver"]
    keys, pairing = aliases(groups), pairing_of(table, instance, groups)
    is_baseline = pl.repeat(False, pl.len()) if baseline is None else pairing.is_baseline(baseline)
    against = reference(table, pairing, metric, baseline, maximize, best_known)
    opposed = ~succeeded(table) & (is_baseline if baseline else True)
    rows = table.lazy().select(
        *aliased(keys),
        solver=pairing.method,
        unit=unit_key(independent_unit(table, pairing, metric, unit)),
        value=usable(table, metric),
        reference=against,
        failed=~succeeded(table),
        reference_failed=against.is_null() & opposed.any().over(pairing.key),
        is_baseline=is_baseline,
    )
    return rows.filter(~pl.col("is_baseline")).with_columns(difference=difference(_VALUE, _REFERENCE)), keys


def _by_unit(rows: pl.LazyFrame, keys: list[str], maximize: bool) -> pl.LazyFrame:
    """`worse` is positive where the solver loses, and infinite where failures decide."""
    paired, ours, theirs = (
        _DIFFERENCE.is_not_null(),
        pl.col("failed") & _VALUE.is_null(),
        pl.col("reference_failed"),
    )
    decided = (ours & _REFERENCE.is_not_null()).cast(pl.Int64) - (theirs & _VALUE.is_not_null()).cast(
        pl.Int64
    )
    units = rows.with_columns(
        value=pl.when(paired).then(_VALUE),
        reference=pl.when(paired).then(_REFERENCE),
        ratio=ratio(_VALUE, _REFERENCE),
        gap=gap(_VALUE, _REFERENCE),
        has_ratio=has_ratio(_VALUE, _REFERENCE).fill_null(True),
        unpaired=~paired & ~pl.col("failed"),
        decided=decided,
        judged=paired | (decided != 0) | (ours & theirs),
    )
    units = units.group_by(*keys, "solver", "unit").agg(
        pl.mean("value", "reference", "ratio", "gap"),
        pl.sum("unpaired", "decided"),
        pl.all("has_ratio"),
        pl.any("judged"),
        failures=pl.sum("failed"),
    )
    change = difference(_VALUE, _REFERENCE)
    by_value = pl.when("judged").then((-change if maximize else change).fill_null(0.0))
    by_failures = pl.col("decided") * math.inf
    return units.with_columns(
        difference=change, worse=pl.when(pl.col("decided") != 0).then(by_failures).otherwise(by_value)
    )


def _tests(groups: pl.DataFrame) -> dict[str, pl.Series]:
    pairs = groups["pairs"]
    mean = groups.select(pl.when(~pl.col("censored")).then("difference")).to_series()
    ranks = groups.select("judged", "ranked", "positive", "squares", "ranks").iter_rows()
    tests = {
        "p_t": t_test(mean, groups["sd"] / pairs.sqrt(), pairs - 1),
        "p_wilcoxon": pl.Series(
            [signed_rank_test(*row) if n else None for n, *row in ranks], dtype=pl.Float64
        ),
        "p_unpaired": t_test(mean, (groups["variances"] / pairs).sqrt(), 2 * pairs - 2),
    }
    return tests | {f"{name}_holm": holm(tests[name]) for name in ("p_t", "p_wilcoxon")}
