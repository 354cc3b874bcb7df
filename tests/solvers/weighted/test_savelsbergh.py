import numpy as np
import pytest

from solvers import DataError
from solvers.weighted import savelsbergh_jobs

N = 20_000


@pytest.mark.parametrize(
    ("dataset", "expected"),
    [
        ("optimal", [[9, 7, 6, 3], [2, 8, 10, 11], [4, 1, 1, 1]]),
        ("synthetic1", [[9, 7, 6, 3], [2, 10, 13, 16], [4, 1, 1, 1]]),
        ("synthetic2", [[9, 7, 6, 3], [3, 13, 17, 19], [4, 1, 1, 1]]),
        ("hard", [[1, 1, 20, 20], [10, 12, 15, 20], [2, 9, 7, 10]]),
        ("one_large_size", [[1, 1, 100, 100], [252, 303, 365, 486], [2, 9, 7, 10]]),
    ],
)
def test_a_seed_always_draws_the_same_jobs(dataset, expected):
    jobs = savelsbergh_jobs(4, dataset, rng=0)
    assert [jobs.processing.tolist(), jobs.release.tolist(), jobs.weight.tolist()] == expected


def test_the_optimal_set_releases_jobs_over_half_the_work():
    jobs = savelsbergh_jobs(N, p_max=5, rng=0)
    assert set(jobs.processing) == set(range(1, 6))
    assert 0.499 < jobs.release.max() / jobs.processing.sum() <= 0.5


def test_synthetic1_rounds_exponential_gaps_down():
    gaps = np.diff(savelsbergh_jobs(N, "synthetic1", a=5, rng=0).release)
    assert gaps.mean() == pytest.approx(1 / np.expm1(5 / 10), rel=0.03)


def test_synthetic2_has_a_arrivals_in_ten_time_units():
    assert savelsbergh_jobs(N, "synthetic2", a=5, rng=0).release.max() == pytest.approx(2 * N, rel=0.001)


@pytest.mark.parametrize(("shape", "middle"), [("uniform", 0.1), ("normal", 0.159), ("bimodal", 0)])
def test_shapes_differ_in_their_share_of_fives(shape, middle):
    jobs = savelsbergh_jobs(N, "synthetic1", p_shape=shape, w_shape=shape, rng=0)
    for values in (jobs.processing, jobs.weight):
        assert set(values) <= set(range(1, 11))
        assert np.mean(values == 5) == pytest.approx(middle, abs=0.01)


@pytest.mark.parametrize("dataset", ["hard", "one_large_size"])
def test_one_job_in_ten_is_large(dataset):
    processing = savelsbergh_jobs(N, dataset, p_max=30, rng=0).processing
    assert set(processing) == {1, 30}
    assert np.mean(processing == 30) == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dataset": "easy"}, "Choose from"),
        ({"a": 2}, "no option a"),
        ({"dataset": "hard", "a": 0}, "arrivals"),
        ({"dataset": "synthetic1", "w_shape": "flat"}, "w_shape"),
        ({"p_max": 10**30}, "p_max"),
        ({"n": 0}, "n must"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(DataError, match=message):
        savelsbergh_jobs(**options)
