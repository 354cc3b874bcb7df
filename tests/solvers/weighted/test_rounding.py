import dataclasses

import numpy as np
import pytest

from solvers import CheckError, DataError, Jobs, check, weighted

ROUNDINGS = [
    weighted.by_completion,
    weighted.fixed_alpha,
    weighted.best_alpha,
    weighted.k_best_alpha,
    weighted.random_alpha,
    weighted.random_alpha_j,
]


def completion_ratio(jobs, schedule):
    """Weighted completion time over its lower bound."""
    offset = jobs.weight @ jobs.release
    return (schedule.objective + offset) / (schedule.bound + offset) if schedule.objective else 1


@pytest.mark.parametrize("lp", ["y_lp", "bpp2", "x_lp"])
def test_every_rounding_of_every_relaxation_passes_the_check(solved, lp):
    for jobs, optimum in solved[:200]:
        if lp != "x_lp" or jobs.processing.dtype.kind == "i":
            relaxation = weighted.relax(jobs, lp)
            for method in ROUNDINGS:
                schedule = method(jobs, relaxation)
                check(jobs, schedule)
                assert schedule.bound == pytest.approx(relaxation.bound)
                assert not schedule.optimal or schedule.objective == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("method", "guarantee"),
    [
        (weighted.by_completion, 3),
        (weighted.fixed_alpha, 1 + 2**0.5),
        (weighted.k_best_alpha, 2 + 1 / 5),
        (weighted.best_alpha, 1.7451),
    ],
)
def test_guarantees_hold_for_weighted_completion_time(solved, method, guarantee):
    traps = [Jobs([p, 1], [0, r], [1, 10**4]) for p in (10, 1000) for r in (1, p // 2, p - 1)]
    for jobs in traps + [jobs for jobs, _ in solved]:
        assert completion_ratio(jobs, method(jobs)) <= guarantee


def test_an_alpha_point_is_the_first_time_that_the_fraction_is_done(interrupted):
    objectives = [weighted.fixed_alpha(interrupted, alpha=alpha).objective for alpha in (0, 0.25, 0.26, 1)]
    assert objectives == [24, 24, 11, 11]


@pytest.mark.parametrize("lp", ["y_lp", "bpp2", "x_lp"])
def test_best_alpha_equals_the_best_of_a_fine_grid(lp):
    for seed in range(10):
        jobs = weighted.savelsbergh_jobs(20, "synthetic2", rng=seed)
        relaxation = weighted.relax(jobs, lp)
        grid = weighted.k_best_alpha(jobs, relaxation, k=500)
        assert weighted.best_alpha(jobs, relaxation).objective == grid.objective


def test_k_best_alpha_tries_both_ends_and_the_points_between(draw):
    for seed in range(50):
        jobs = draw(seed, 25)
        each = [weighted.fixed_alpha(jobs, alpha=alpha).objective for alpha in (0, 1 / 3, 2 / 3, 1)]
        assert weighted.k_best_alpha(jobs, k=3).objective == pytest.approx(min(each))


@pytest.mark.parametrize("method", [weighted.random_alpha, weighted.random_alpha_j])
def test_k_tries_are_the_best_of_k_single_tries(method):
    jobs, rng = weighted.savelsbergh_jobs(50, "hard", rng=0), np.random.default_rng(1)
    singles = [method(jobs, rng=rng).objective for _ in range(8)]
    assert method(jobs, k=8, rng=1).objective == min(singles) < max(singles)


def test_an_alpha_for_each_job_can_beat_every_common_alpha():
    jobs = weighted.savelsbergh_jobs(50, "synthetic2", rng=0)
    assert weighted.random_alpha_j(jobs, k=500, rng=0).objective < weighted.best_alpha(jobs).objective


def test_swpt_always_starts_the_densest_released_job(draw):
    for seed in range(200):
        jobs = draw(seed, 1 + seed % 30)
        p, r, w = jobs.processing, jobs.release, jobs.weight
        schedule, left, time = weighted.swpt(jobs), set(range(len(jobs))), 0
        check(jobs, schedule)
        while left:
            time = max(time, min(r[job] for job in left))
            job = min((-w[job] / p[job], r[job], job) for job in left if r[job] <= time)[2]
            assert schedule.start[job] == time
            left.remove(job)
            time += p[job]


def test_a_relaxation_of_other_jobs_is_refused(interrupted):
    with pytest.raises(DataError, match="other jobs"):
        weighted.fixed_alpha(Jobs([4, 1]), weighted.y_lp(interrupted))


def test_a_relaxation_of_equal_jobs_is_accepted():
    assert weighted.fixed_alpha(Jobs([4, 1]), weighted.y_lp(Jobs([4, 1]))).objective == 6


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (weighted.fixed_alpha, {"alpha": 1.5}),
        (weighted.fixed_alpha, {"alpha": float("nan")}),
        (weighted.fixed_alpha, {"relaxation": "z_lp"}),
        (weighted.fixed_alpha, {"relaxation": 0.5}),
        (weighted.k_best_alpha, {"k": 0}),
        (weighted.random_alpha_j, {"k": 2.5}),
    ],
)
def test_a_bad_option_is_named(interrupted, method, options):
    with pytest.raises(DataError, match=next(iter(options))):
        method(interrupted, **options)


@pytest.mark.parametrize("name", sorted(set(weighted.__all__) - {"savelsbergh_jobs"}))
def test_several_machines_are_refused(name):
    with pytest.raises(DataError, match="several machines"):
        getattr(weighted, name)(Jobs([1, 2], machines=2))


def test_integer_times_that_floats_cannot_tell_apart_are_refused():
    with pytest.raises(DataError, match="coarser unit"):
        weighted.swpt(Jobs([1, 1], [0, 2**55]))


def test_best_alpha_refuses_too_many_breakpoints():
    rng, n = np.random.default_rng(0), 200_000
    with pytest.raises(DataError, match="k_best_alpha"):
        weighted.best_alpha(Jobs(2 * rng.random(n), np.arange(n), rng.random(n)))


def test_the_check_notices_an_objective_that_ignores_the_weights(interrupted):
    with pytest.raises(CheckError, match="but it is 24"):
        check(interrupted, dataclasses.replace(weighted.swpt(interrupted), objective=8))
