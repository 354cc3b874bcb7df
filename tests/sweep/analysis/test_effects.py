import itertools

import numpy as np
import pytest

from sweep import StudyError
from sweep.analysis import importance, scaling
from sweep.analysis.growth import _resampled_medians


@pytest.mark.parametrize(
    ("model", "b", "law"), [("power", 2, lambda n: 3 * n**2), ("exponential", 1.1, lambda n: 1.1**n)]
)
def test_the_true_law_wins_on_the_larger_sizes(sampled, model, b, law):
    table = sampled(law, offsets=[0] * 41, n=range(10, 90, 10))
    noisy = table.with_columns(table["y"] * np.random.default_rng(0).lognormal(0, 0.2, table.height))
    best, other = scaling(noisy, "y", "n").sort("error").to_dicts()
    assert best["best"] and best["model"] == model and best["low"] < b < best["high"]
    assert best["covered"] > other["covered"]


def test_the_shares_of_a_worked_grid(sampled):
    table = sampled(lambda a, b: 3 * a + 2 * b + a * b, offsets=(-1, 1), a=[-1, 1], b=[-1, 1])
    found = dict(importance(table, "y").select("factor", "share").rows())
    assert found == pytest.approx(
        {"a": 9 / 15, "b": 4 / 15, "(interactions)": 1 / 15, "(replicates)": 1 / 15}
    )


def test_a_grid_with_a_hole_is_refused(sampled):
    with pytest.raises(StudyError, match="not a full grid"):
        importance(sampled(lambda a, b: a + b, a=[0, 1], b=[0, 1]).head(-2), "y")


@pytest.mark.parametrize("n", [1, 2, 5, 6])
def test_the_drawn_medians_are_those_of_every_possible_resample(n):
    sample, rng = 2.0 ** np.arange(n), np.random.default_rng(0)
    exact = np.median(list(itertools.product(sample, repeat=n)), axis=1)
    drawn = np.concatenate([_resampled_medians(sample, rng) for _ in range(200)])
    for value in np.unique(exact):
        assert (drawn == value).mean() == pytest.approx((exact == value).mean(), abs=0.006)
