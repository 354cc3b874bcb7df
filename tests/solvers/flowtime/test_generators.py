from functools import partial

import numpy as np
import pytest
from scipy import stats

from solvers import DataError, flowtime

N = 50_000
UNLIKELY = 1e-4


def is_uniform_on(values, low, high):
    counts = np.bincount(values - low)
    return len(counts) == high - low + 1 and counts.all() and stats.chisquare(counts).pvalue > UNLIKELY


def test_guo_releases_are_sorted_uniform_integers_below_R():
    release = flowtime.guo_jobs(N, 200, rng=0).release
    assert (np.diff(release) >= 0).all()
    assert is_uniform_on(release, 0, 199)


def test_the_first_and_last_guo_releases_are_the_extremes_of_n_uniform_draws():
    rng = np.random.default_rng(0)
    release = np.array([flowtime.guo_jobs(3, 1, integer=False, rng=rng).release for _ in range(2000)])
    assert stats.kstest(release[:, 0], stats.beta(1, 3).cdf).pvalue > UNLIKELY
    assert stats.kstest(release[:, 2], stats.beta(3, 1).cdf).pvalue > UNLIKELY


def test_guo_exponential_times_are_rounded_up():
    processing = flowtime.guo_jobs(N, 200, mu=10, rng=0).processing
    observed = np.bincount(processing.clip(max=50))[1:]
    expected = N * np.diff(stats.expon(scale=10).cdf([*range(50), np.inf]))
    assert stats.chisquare(observed, expected).pvalue > UNLIKELY


def test_guo_uniform_times_run_from_1_to_2_mu_minus_1():
    assert is_uniform_on(flowtime.guo_jobs(N, 200, 10, "uniform", rng=0).processing, 1, 19)


@pytest.mark.parametrize(
    "distribution, law", [("exponential", stats.expon(scale=10)), ("uniform", stats.uniform(0, 20))]
)
def test_real_guo_times_follow_the_continuous_laws(distribution, law):
    jobs = flowtime.guo_jobs(N, 200, 10, distribution, integer=False, rng=0)
    assert stats.kstest(jobs.processing, law.cdf).pvalue > UNLIKELY
    assert stats.kstest(jobs.release, stats.uniform(0, 200).cdf).pvalue > UNLIKELY


def test_with_real_times_the_gap_depends_on_R_over_mu_alone():
    small, large = (flowtime.guo_jobs(300, 300 * mu, mu, integer=False, rng=0) for mu in (1, 100))
    assert flowtime.mpsw(small).gap == pytest.approx(flowtime.mpsw(large).gap)


@pytest.mark.parametrize(
    "jobs, processing, release",
    [
        (partial(flowtime.chu_jobs, N, 0.0002), (1, 100), (1, 505)),
        (partial(flowtime.ksa_jobs, N), (1, 100), (0, 49)),
        (partial(flowtime.deogun_jobs, N, "25-175", "26-50"), (26, 50), (25, 175)),
    ],
)
def test_the_other_generators_are_uniform_on_their_papers_ranges(jobs, processing, release):
    assert is_uniform_on(jobs(rng=0).processing, *processing)
    assert is_uniform_on(jobs(rng=0).release, *release)


@pytest.mark.parametrize(
    "draw, processing, release",
    [
        (partial(flowtime.guo_jobs, 4, 100), [34, 1, 29, 6], [20, 50, 67, 93]),
        (partial(flowtime.guo_jobs, 4, 100, distribution="uniform"), [6, 17, 18, 1], [20, 50, 67, 93]),
        (partial(flowtime.guo_jobs, 2, 100, integer=False), [8.951099, 2.065328], [30.745014, 75.294256]),
        (
            partial(flowtime.guo_jobs, 2, 100, 10, "uniform", False),
            [15.495856, 13.996674],
            [30.745014, 75.294256],
        ),
        (partial(flowtime.chu_jobs, 4, 0.6), [95, 63, 69, 90], [70, 94, 101, 28]),
        (partial(flowtime.ksa_jobs, 4), [95, 63, 69, 90], [28, 38, 41, 11]),
        (partial(flowtime.deogun_jobs, 4), [24, 16, 18, 23], [116, 155, 167, 45]),
    ],
)
def test_a_seed_draws_the_same_instance_for_ever(draw, processing, release):
    jobs = draw(rng=7)
    assert jobs.processing.tolist() == pytest.approx(processing, abs=1e-6)
    assert jobs.release.tolist() == pytest.approx(release, abs=1e-6)
    assert jobs == draw(rng=np.random.default_rng(7))


@pytest.mark.parametrize(
    "generator, arguments, message",
    [
        (flowtime.guo_jobs, {"n": 0, "R": 10}, "n must"),
        (flowtime.guo_jobs, {"n": 2.5, "R": 10}, "n must"),
        (flowtime.guo_jobs, {"R": 0}, "R must"),
        (flowtime.guo_jobs, {"R": float("nan")}, "R must"),
        (flowtime.guo_jobs, {"R": "100"}, "R must"),
        (flowtime.guo_jobs, {"R": 10, "mu": -1}, "mu must"),
        (flowtime.guo_jobs, {"R": 10, "mu": float("inf")}, "mu must"),
        (flowtime.guo_jobs, {"R": 10, "mu": 1.25, "distribution": "uniform"}, "2 mu must"),
        (flowtime.guo_jobs, {"R": 10, "distribution": "normal"}, "'exponential' or 'uniform'"),
        (flowtime.chu_jobs, {"range_factor": 0}, "range_factor"),
        (flowtime.chu_jobs, {"range_factor": float("inf")}, "range_factor"),
        (flowtime.ksa_jobs, {"n": -1}, "n must"),
        (flowtime.ksa_jobs, {"latest_release": -1}, "latest_release"),
        (flowtime.ksa_jobs, {"latest_release": 1e30}, "latest_release"),
        (flowtime.deogun_jobs, {"release_range": "200-0"}, "release_range"),
        (flowtime.deogun_jobs, {"release_range": 200}, "release_range"),
        (flowtime.deogun_jobs, {"processing_range": "0-25"}, "processing_range"),
    ],
)
def test_a_bad_argument_is_named(generator, arguments, message):
    with pytest.raises(DataError, match=message):
        generator(**{"n": 5, **arguments})
