import itertools
from types import SimpleNamespace

import pytest

from solvers import DataError, Jobs, check, flowtime, weighted
from solvers.weighted import branch_and_bound, memo


@pytest.fixture
def poor_first_schedule(monkeypatch):
    """Local search solves most small instances by itself, which would hide a rule that prunes too much."""
    monkeypatch.setattr(branch_and_bound, "descend", lambda instance, order, *_: order[::-1].copy())
    monkeypatch.setattr(
        branch_and_bound, "cheapest", lambda instance, orders: next(iter(orders))[::-1].copy()
    )


def assert_optimal(jobs, optimum):
    schedule = weighted.exact(jobs)
    check(jobs, schedule)
    assert schedule.optimal
    assert schedule.bound == schedule.objective == pytest.approx(optimum, rel=1e-12)


def test_the_reference_optimum_equals_enumeration(solved, cost):
    for jobs, optimum in solved[:200]:
        if len(jobs) <= 6:
            orders = itertools.permutations(range(len(jobs)))
            assert optimum == pytest.approx(min(cost(jobs, order) for order in orders))


def test_exact_equals_brute_force(solved):
    for jobs, optimum in solved:
        assert_optimal(jobs, optimum)


def test_the_search_alone_equals_brute_force(solved, draw, optimum, poor_first_schedule):
    larger = [draw(seed, 11) for seed in range(60)]
    for jobs, best in solved + [(jobs, optimum(jobs)) for jobs in larger]:
        assert_optimal(jobs, best)


@pytest.mark.parametrize("range_factor", [0.2, 0.6, 1.0, 1.5])
def test_with_equal_weights_it_agrees_with_the_separate_flow_time_search(range_factor):
    for seed in range(10):
        jobs = flowtime.chu_jobs(40, range_factor, seed)
        assert_optimal(jobs, flowtime.exact(jobs).objective)


def test_a_memo_that_keeps_forgetting_changes_no_optimum(monkeypatch):
    instances = [weighted.savelsbergh_jobs(30, rng=seed) for seed in range(10)]
    optima = [weighted.exact(jobs).objective for jobs in instances]
    monkeypatch.setattr(memo, "LARGEST_BYTES", 64)
    for jobs, optimum in zip(instances, optima, strict=True):
        assert_optimal(jobs, optimum)


def test_the_optimal_set_takes_few_nodes():
    for seed in range(60):
        schedule = weighted.exact(weighted.savelsbergh_jobs(30, p_max=5 if seed < 20 else 10, rng=seed))
        assert schedule.optimal
        assert schedule.nodes < 5000


def test_sets_of_more_than_64_jobs_are_told_apart():
    """The added jobs have no weight, so they go last and cost nothing."""
    for seed in range(5):
        core = weighted.savelsbergh_jobs(25, rng=seed)
        padded = Jobs([*[1000] * 50, *core.processing], [*[0] * 50, *core.release], [*[0] * 50, *core.weight])
        assert_optimal(padded, weighted.exact(core).objective)


@pytest.mark.parametrize("dataset", ["optimal", "synthetic2"])
def test_a_search_stopped_at_any_moment_brackets_the_optimum(monkeypatch, poor_first_schedule, dataset):
    jobs = weighted.savelsbergh_jobs(30, dataset, rng=2)
    optimum = weighted.exact(jobs).objective
    monkeypatch.setattr(branch_and_bound, "_WORK_PER_CALL", 1)
    monkeypatch.setattr(branch_and_bound, "time", SimpleNamespace(monotonic=itertools.count().__next__))
    schedules = [weighted.exact(jobs, time_limit=ticks) for ticks in [*range(0, 200, 3), 10**6]]
    for schedule in schedules:
        check(jobs, schedule)
        assert weighted.bpp2(jobs).bound <= schedule.bound <= optimum <= schedule.objective
    assert not schedules[0].optimal
    assert schedules[-1].optimal


def test_a_thousand_sparse_jobs_are_solved_block_by_block():
    jobs = weighted.savelsbergh_jobs(1000, "synthetic2", a=1, rng=0)
    schedule = weighted.exact(jobs)
    check(jobs, schedule)
    assert schedule.optimal


def test_too_many_jobs_are_refused():
    with pytest.raises(DataError, match="up to 1,000 jobs"):
        weighted.exact(Jobs([1] * 1001))
