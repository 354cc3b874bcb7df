"""Intervals and p-values. They are built on scipy.special, since scipy.stats takes a second to import."""

from functools import lru_cache

import numpy as np
import polars as pl

from sweep.errors import StudyError

# Up to this many non-zero differences, the signed-rank test counts every assignment of signs.
EXACT_RANKS = 50


def half_width(error: np.ndarray, count: np.ndarray, confidence: float) -> np.ndarray:
    """Half of Student's interval around a mean with this standard error."""
    if not 0 < confidence < 1:
        raise StudyError(f"`confidence` must lie between 0 and 1, such as 0.95, not {confidence!r}.")
    from scipy import special

    counts, positions = np.unique(count, return_inverse=True)
    return error * special.stdtrit(counts - 1.0, (1 + confidence) / 2)[positions]


def with_interval(frame: pl.DataFrame, mean: str, count: str, confidence: float) -> pl.DataFrame:
    """Add `low` and `high` to a frame that has `sd`."""
    error = (frame["sd"] / frame[count].sqrt()).to_numpy()
    half = pl.Series(half_width(error, frame[count].to_numpy(), confidence)).fill_nan(None)
    return frame.with_columns(low=frame[mean] - half, high=frame[mean] + half)


def t_test(difference: pl.Series, error: pl.Series, freedom: pl.Series) -> pl.Series:
    """Two-sided. No difference at all gives 1."""
    from scipy import special

    t = (difference / error).fill_nan(0).abs().to_numpy()
    return pl.Series(2 * special.stdtr(freedom.to_numpy(), -t)).fill_nan(None)


def mean_ranks(values: np.ndarray) -> np.ndarray:
    """From 1, with ties sharing their mean."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[group]


def wilcoxon(differences: np.ndarray) -> tuple[float, int]:
    """The two-sided p-value, and the sign of the side that has the greater ranks."""
    signed = differences[differences != 0]
    ranks = mean_ranks(np.abs(signed))
    positive = float(ranks[signed > 0].sum())
    p = signed_rank_test(len(ranks), positive, float((ranks**2).sum()), ranks[:EXACT_RANKS].tolist())
    return p, int(np.sign(2 * positive - ranks.sum()))


def signed_rank_test(count: int, positive: float, squares: float, ranks: list[float]) -> float:
    """Wilcoxon's two-sided test, from the sum of the positive ranks and the sum of all squared ranks.

    `ranks` is read only for the exact test. Tied differences share a mean rank.
    """
    from scipy import special

    total = count * (count + 1) / 2
    lesser = min(positive, total - positive)
    if count > EXACT_RANKS:
        return float(2 * special.ndtr((lesser - total / 2) / np.sqrt(squares / 4)))
    return min(1.0, 2 * float(_rank_sum_cdf(tuple(sorted(ranks)))[round(2 * lesser)]))


@lru_cache(maxsize=256)
def _rank_sum_cdf(ranks: tuple[float, ...]) -> np.ndarray:
    """In steps of a half, so that shared ranks are whole."""
    chances = np.ones(1)
    for rank in ranks:
        padding = np.zeros(round(2 * rank))
        chances = (np.concatenate([chances, padding]) + np.concatenate([padding, chances])) / 2
    return chances.cumsum()


def holm(p: pl.Series) -> pl.Series:
    """Holm's step-down correction over the values that are not null."""
    order = p.arg_sort(nulls_last=True)
    remaining = p.count() - pl.int_range(len(p), eager=True)
    return (p[order] * remaining).cum_max().clip(upper_bound=1)[order.arg_sort()]
