import numpy as np
import pytest
from scipy.optimize import linprog

from solvers import DataError, Jobs, check, flowtime, weighted


def printed_lp(jobs, preemptive):
    """The paper's formulations (6)-(8) and (1)-(3), written out in full."""
    n, horizon = len(jobs), jobs.release.max() + jobs.processing.sum()
    costs, columns = [], []
    for job, (p, r, w) in enumerate(zip(jobs.processing, jobs.release, jobs.weight, strict=True)):
        length = 1 if preemptive else p
        for end in range(r + length, horizon + 1):
            column = np.zeros(n + horizon)
            column[job], column[n + end - length : n + end] = length / p, 1
            columns.append(column)
            costs.append(w * (p / 2 + end - 0.5 - r) / p if preemptive else w * (end - r))
    matrix = np.array(columns).T
    return linprog(costs, matrix[n:], np.ones(horizon), matrix[:n], np.ones(n)).fun


@pytest.fixture(scope="module")
def integer_instances(draw):
    return [draw(seed, 1 + seed % 14) for seed in range(70) if seed % 5 != 4]


def test_y_lp_equals_the_printed_linear_program(integer_instances):
    for jobs in integer_instances:
        assert weighted.y_lp(jobs).bound == pytest.approx(printed_lp(jobs, preemptive=True))


def test_x_lp_equals_the_printed_linear_program(integer_instances):
    for jobs in integer_instances:
        assert weighted.x_lp(jobs).bound == pytest.approx(printed_lp(jobs, preemptive=False))


@pytest.mark.parametrize("lp", ["y_lp", "x_lp"])
def test_suggested_completion_times_cost_what_the_bound_says(integer_instances, lp):
    for jobs in integer_instances:
        relaxation = weighted.relax(jobs, lp)
        assert jobs.weight @ (relaxation.completion - jobs.release) == pytest.approx(relaxation.bound)


def test_bpp2_lies_between_y_lp_and_the_optimum(solved):
    for jobs, optimum in solved:
        assert weighted.y_lp(jobs).bound - 1e-9 <= weighted.bpp2(jobs).bound <= optimum + 1e-9


def test_bpp2_is_at_most_the_preemptive_optimum_with_equal_weights(draw):
    for seed in range(500):
        drawn = draw(seed, 40)
        jobs = Jobs(drawn.processing, drawn.release)
        assert weighted.bpp2(jobs).bound <= flowtime.srpt(jobs).bound + 1e-9


def test_x_lp_lies_between_y_lp_and_the_optimum(solved):
    for jobs, optimum in solved[:300]:
        if jobs.processing.dtype.kind == "i":
            assert weighted.y_lp(jobs).bound - 1e-9 <= weighted.x_lp(jobs).bound <= optimum + 1e-9


def test_bpp2_moves_all_weight_past_an_interruption_when_nobody_waits(interrupted):
    assert weighted.y_lp(interrupted).bound == 5 + 4 * 0.25 + 5 * 0.75
    assert weighted.bpp2(interrupted).bound == 5 + 5


def test_pieces_tell_when_each_fraction_is_done(interrupted):
    relaxation = weighted.y_lp(interrupted)
    assert relaxation.piece_job.tolist() == [0, 1, 0]
    assert relaxation.piece_end.tolist() == [1, 2, 5]
    assert relaxation.piece_done.tolist() == [0.25, 1, 1]


def test_an_equally_dense_arrival_does_not_interrupt():
    assert weighted.y_lp(Jobs([4, 2], [0, 1], [2, 1])).piece_job.tolist() == [0, 1]


@pytest.mark.parametrize("lp", ["y_lp", "bpp2", "x_lp"])
def test_bounds_ignore_the_origin_of_time_and_scale_with_the_weights(draw, lp):
    jobs = draw(3, 12)
    moved = Jobs(jobs.processing, jobs.release + 2**56, jobs.weight * 1e-12)
    assert weighted.relax(moved, lp).bound * 1e12 == pytest.approx(weighted.relax(jobs, lp).bound)


@pytest.mark.parametrize("a", [2, 5, 10, 20])
def test_x_lp_reaches_a_hundred_jobs(a):
    jobs = weighted.savelsbergh_jobs(100, "synthetic1", a=a, rng=0)
    schedule = weighted.best_alpha(jobs, "x_lp")
    check(jobs, schedule)
    assert weighted.y_lp(jobs).bound < schedule.bound <= weighted.improve(jobs, reach=10).objective


@pytest.mark.parametrize(
    ("jobs", "message"),
    [(Jobs([1.5]), "integer times"), (Jobs([10**9]), "Use bpp2"), (Jobs([1] * 1001), "Use bpp2")],
)
def test_x_lp_refuses_what_it_cannot_index(jobs, message):
    with pytest.raises(DataError, match=message):
        weighted.x_lp(jobs)
