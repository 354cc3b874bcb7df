"""Solvers against each other, paired by instance."""

import polars as pl

from sweep.analysis.pairing import difference, gap, pairing_of, ratio, reference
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
) -> pl.DataFrame:
    """Each solver against the baseline, or against the best known value of each instance.

    A row is in `pairs`, in `failures`, or in `unpaired` if it or its reference has no value. Only a baseline
    gives p-values, since nothing can beat the best known. Holm's correction spans the rows of the result.
    """
    rows, keys = _paired(table, metric, baseline, by, instance, maximize)
    paired, signed = _DIFFERENCE.is_not_null(), pl.when(_DIFFERENCE != 0).then(_DIFFERENCE)
    rank, gain = pl.col("rank"), _DIFFERENCE if maximize else -_DIFFERENCE
    groups = collect(
        rows.with_columns(rank=signed.abs().rank().over(*keys, "solver"))
        .group_by(*keys, "solver")
        .agg(
            pairs=paired.sum(),
            failures=pl.col("failed").sum(),
            unpaired=(~paired & ~pl.col("failed")).sum(),
            ratio=ratio(_VALUE, _REFERENCE).mean(),
            gap=gap(_VALUE, _REFERENCE).mean(),
            difference=_DIFFERENCE.mean(),
            sd=_DIFFERENCE.std(),
            wins=(gain > 0).sum(),
            ties=(gain == 0).sum(),
            losses=(gain < 0).sum(),
            variances=_VALUE.filter(paired).var() + _REFERENCE.filter(paired).var(),
            ranked=rank.count(),
            positive=rank.filter(_DIFFERENCE > 0).sum(),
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
    table: Frame, metric: str, *, by: Names = (), instance: Names | None = None, maximize: bool = False
) -> pl.DataFrame:
    """The share of its instances on which each solver is `best` and `worst`, ties included.

    A row without a value is worse than any with one.
    """
    rows, keys = _paired(table, metric, None, by, instance, maximize)
    loss = _DIFFERENCE.abs().fill_null(float("inf"))
    groups = (
        rows.with_columns(best=loss == 0, worst=loss.is_close(loss.max().over("instance")))
        .group_by(*keys, "solver")
        .agg(pl.len().alias("instances"), pl.col("failed").sum().alias("failures"), pl.mean("best", "worst"))
    )
    return restored(collect(groups.with_columns(_COUNTS).sort(*keys, "solver")), keys)


def profile(
    table: Frame, metric: str, *, instance: Names | None = None, maximize: bool = False
) -> pl.DataFrame:
    """Dolan and Moré's performance profile: the `share` of a solver's instances within `ratio` of the best.

    A row without a value is within no ratio, so a solver that fails never reaches a share of 1.
    """
    rows, _ = _paired(table, metric, None, (), instance, maximize)
    # For positive values this is the larger over the smaller. It keeps its meaning for negative ones.
    factor = 1 + (_DIFFERENCE.abs() / pl.min_horizontal(_VALUE.abs(), _REFERENCE.abs())).fill_nan(0)
    steps = rows.group_by("solver", ratio=factor).len("share").sort("solver", "ratio", nulls_last=True)
    share = (pl.col("share").cum_sum() / pl.col("share").sum()).over("solver")
    return collect(steps.with_columns(share).filter(pl.col("ratio").is_finite()))


def _paired(
    table: Frame, metric: str, baseline: str | None, by: Names, instance: Names | None, maximize: bool
) -> tuple[pl.LazyFrame, dict[str, str]]:
    """The rows other than the baseline's, each beside its reference, and the aliases of `by`."""
    groups = [name for name in named(table, by) if name != "solver"]
    keys, pairing = aliases(groups), pairing_of(table, instance, groups)
    rows = table.lazy().select(
        *aliased(keys),
        solver=pairing.method,
        instance=pairing.key,
        value=usable(table, metric),
        reference=reference(table, pairing, metric, baseline, maximize),
        failed=~succeeded(table),
        is_baseline=pl.lit(False) if baseline is None else pairing.is_baseline(baseline),
    )
    return rows.filter(~pl.col("is_baseline")).with_columns(difference=difference(_VALUE, _REFERENCE)), keys


def _tests(groups: pl.DataFrame) -> dict[str, pl.Series]:
    pairs, mean = groups["pairs"], groups["difference"]
    ranks = groups.select("pairs", "ranked", "positive", "squares", "ranks").iter_rows()
    tests = {
        "p_t": t_test(mean, groups["sd"] / pairs.sqrt(), pairs - 1),
        "p_wilcoxon": pl.Series(
            [signed_rank_test(*row) if n else None for n, *row in ranks], dtype=pl.Float64
        ),
        "p_unpaired": t_test(mean, (groups["variances"] / pairs).sqrt(), 2 * pairs - 2),
    }
    return tests | {f"{name}_holm": holm(tests[name]) for name in ("p_t", "p_wilcoxon")}
