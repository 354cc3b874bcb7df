from functools import partial
from itertools import count, permutations
from types import SimpleNamespace

import numpy as np
import pytest

from solvers import DataError, Jobs, check, flowtime
from solvers.flowtime import decomposition, layers, state_kernels, tree
from solvers.flowtime.ticks import in_ticks

SEARCHES = [flowtime.exact, flowtime.deogun, flowtime.spt_branch_and_bound]


@pytest.fixture
def ticking_clock(monkeypatch):
    """Each look at the clock takes one second, so a time limit stops a search at a repeatable point."""
    clock = SimpleNamespace(monotonic=count().__next__)
    for module in (decomposition, layers, tree):
        monkeypatch.setattr(module, "time", clock)


def test_the_reference_optimum_is_the_best_of_all_orders(solved):
    def flow_time(rows):
        time = flow = 0
        for p, r in rows:
            time = max(time, r) + p
            flow += time - r
        return flow

    for jobs, optimum in solved[:40]:
        rows = zip(jobs.processing.tolist(), jobs.release.tolist(), strict=True)
        assert optimum == pytest.approx(min(map(flow_time, permutations(rows))), rel=1e-12)


@pytest.mark.parametrize("search", [*SEARCHES, partial(flowtime.deogun, partition=False)])
def test_a_search_proves_the_optimum(search, solved):
    for jobs, optimum in solved:
        schedule = search(jobs)
        check(jobs, schedule)
        assert schedule.optimal
        assert schedule.bound == schedule.objective == pytest.approx(optimum, rel=1e-12)


@pytest.mark.parametrize("range_factor", [0.2, 0.6, 1.0, 1.5])
def test_exact_agrees_with_deogun_beyond_the_reach_of_enumeration(range_factor):
    for seed in range(25):
        jobs = flowtime.chu_jobs(16, range_factor, seed)
        assert flowtime.exact(jobs).objective == flowtime.deogun(jobs).objective


@pytest.mark.parametrize("widths, memory", [((None,), 0), ((None,), 2**16), ((1, None), 2**29)])
def test_exact_finds_the_same_optimum_with_little_memory_or_a_poor_start(monkeypatch, widths, memory):
    instances = [flowtime.chu_jobs(24, 0.7, seed) for seed in range(20)]
    expected = [flowtime.exact(jobs).objective for jobs in instances]
    monkeypatch.setattr(decomposition, "WIDTHS", widths)
    monkeypatch.setattr(layers, "MEMORY", memory)
    schedules = [flowtime.exact(jobs) for jobs in instances]
    assert [schedule.objective for schedule in schedules] == expected
    assert all(schedule.optimal for schedule in schedules)


@pytest.mark.parametrize("n, range_factor", [(100, 0.6), (100, 0.8), (100, 1.0), (1000, 2.0)])
def test_exact_proves_large_instances_in_few_nodes(n, range_factor):
    jobs = flowtime.chu_jobs(n, range_factor, 0)
    schedule = flowtime.exact(jobs)
    check(jobs, schedule)
    assert schedule.optimal
    assert schedule.nodes < 100_000


def test_exact_agrees_with_deogun_on_blocks_of_more_than_64_jobs():
    for seed in range(10):
        jobs = flowtime.chu_jobs(140, 0.02, seed)
        assert flowtime.exact(jobs).objective == flowtime.deogun(jobs).objective


def test_a_state_of_more_than_4096_jobs_gets_its_srpt_bound():
    n, now, running = 64 * 150, 500, [0, 4095, 4096, 9599]
    ticks = in_ticks(flowtime.chu_jobs(n, 0.7, 0))
    states = np.array([[0, job, now, 0, 0] for job in running])
    everything, by_release = np.full((1, 150), -1), np.argsort(ticks.release, kind="stable")
    state_kernels.complete(ticks.processing, ticks.release, by_release, everything, states, np.arange(n))
    for job, bound in zip(running, states[:, state_kernels.BOUND], strict=True):
        processing, release = np.delete(ticks.processing, job), np.delete(ticks.release, job)
        assert bound == (flowtime.srpt(Jobs(processing, release.clip(now))).completion - release).sum()


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("scale", [2**-30, 0.1, 10**12])
def test_the_optimum_scales_with_the_unit_of_time(search, scale):
    jobs = flowtime.chu_jobs(10, 0.6, 1)
    schedule = search(Jobs(jobs.processing * scale, (jobs.release + 1000) * scale))
    assert schedule.optimal
    assert schedule.objective == pytest.approx(search(jobs).objective * scale, rel=1e-12, abs=0)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("scale", [1, 0.25])
def test_a_search_cut_short_brackets_the_optimum(search, scale, ticking_clock):
    unproved = 0
    for seed in range(6):
        jobs = flowtime.chu_jobs(20, 0.8, seed)
        jobs = Jobs(jobs.processing * scale, jobs.release * scale)
        optimum = flowtime.exact(jobs).objective
        for time_limit in (0, 2, 5, 11, 23, 47):
            schedule = search(jobs, time_limit=time_limit)
            check(jobs, schedule)
            assert 0 < schedule.bound <= optimum <= schedule.objective
            assert schedule.optimal == (schedule.bound == schedule.objective)
            unproved += not schedule.optimal
    assert unproved >= 12


def test_exact_cut_short_is_no_worse_than_mpsw(ticking_clock):
    jobs = flowtime.chu_jobs(200, 1.1, 0)
    start = flowtime.mpsw(jobs)
    for time_limit in (0, 10, 100, 1000):
        schedule = flowtime.exact(jobs, time_limit)
        assert start.bound <= schedule.bound <= schedule.objective <= start.objective


def test_deogun_stops_when_its_table_of_nodes_is_full(monkeypatch):
    monkeypatch.setattr(tree, "MOST_NODES", 500)
    jobs = flowtime.chu_jobs(40, 1.0, 0)
    schedule = flowtime.deogun(jobs)
    assert not schedule.optimal
    assert schedule.nodes <= 500
    assert schedule.bound <= flowtime.exact(jobs).objective <= schedule.objective


@pytest.mark.parametrize("search", [flowtime.exact, flowtime.deogun])
def test_deoguns_example_costs_5775_and_not_the_printed_5950(search, deogun_example):
    assert (search(deogun_example).start + deogun_example.processing).sum() == 5775


def test_deogun_does_not_cut_at_a_block_that_an_earlier_release_follows():
    schedule = flowtime.deogun(Jobs(processing=[1, 11, 14], release=[25, 35, 7]))
    assert (schedule.objective + 67, schedule.partitions) == (93, 1)


def test_partitioning_saves_iterations_on_deoguns_example(deogun_example):
    parted, whole = (flowtime.deogun(deogun_example, partition) for partition in (True, False))
    assert (parted.blocks, parted.partitions, whole.partitions) == (6, 3, 1)
    assert parted.iterations < whole.iterations


def test_deogun_does_not_search_when_spt_passes_the_optimality_test():
    schedule = flowtime.deogun(Jobs(processing=[1, 2, 3, 4], release=[0, 1, 10, 12]))
    assert (schedule.nodes, schedule.iterations, schedule.partitions, schedule.optimal) == (1, 0, 2, True)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("time_limit", [-1, "1", float("nan")])
def test_a_bad_time_limit_is_refused(search, time_limit):
    with pytest.raises(DataError, match="time_limit"):
        search(Jobs([1]), time_limit=time_limit)


def test_a_time_limit_in_the_place_of_partition_is_refused():
    with pytest.raises(DataError, match="True or False"):
        flowtime.deogun(Jobs([1]), 10)
