from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import DataError, Jobs, check, flowtime


def instances(most):
    pairs = st.lists(st.tuples(st.integers(1, 6), st.integers(0, 2 * most)), min_size=1, max_size=most)
    return pairs.map(lambda rows: Jobs(*zip(*rows, strict=True)))


def srpt_tick_by_tick(jobs):
    remaining = dict(enumerate(jobs.processing.tolist()))
    completion, time = [0] * len(jobs), 0
    while remaining:
        ready = [job for job in remaining if jobs.release[job] <= time]
        time += 1
        if ready:
            job = min(ready, key=lambda job: (remaining[job], jobs.release[job], job))
            remaining[job] -= 1
            if not remaining[job]:
                completion[job] = time
                del remaining[job]
    return np.array(completion)


def flow_time(jobs, order):
    time = flow = 0
    for job in order:
        time = max(time, jobs.release[job]) + jobs.processing[job]
        flow += time - jobs.release[job]
    return flow


def test_mpsw_waits_for_the_job_that_srpt_completes_first():
    schedule = flowtime.mpsw(Jobs(processing=[10, 2], release=[0, 1]))
    assert schedule.start.tolist() == [3, 1]
    assert (schedule.objective, schedule.bound, schedule.gap, schedule.optimal) == (15, 14, 1 / 14, False)


def test_a_tie_does_not_interrupt_the_running_job():
    assert flowtime.srpt(Jobs(processing=[2, 3], release=[1, 0])).completion.tolist() == [5, 3]


# Scale 1 stays in the first word of buckets, 500 spreads over many, and the others take the heap.
@pytest.mark.parametrize("scale", [1, 500, 5000, 0.125])
@given(instances(30))
@settings(max_examples=200)
def test_srpt_equals_a_simulation_in_unit_steps(scale, jobs):
    expected = srpt_tick_by_tick(jobs)
    result = flowtime.srpt(Jobs(jobs.processing * scale, jobs.release * scale))
    assert result.completion.tolist() == (expected * scale).tolist()
    assert result.bound == (expected - jobs.release).sum() * scale


@given(instances(6))
@settings(max_examples=200)
def test_the_optimum_lies_between_the_bound_and_the_schedule(jobs):
    schedule = flowtime.mpsw(jobs)
    optimum = min(flow_time(jobs, order) for order in permutations(range(len(jobs))))
    assert schedule.bound <= optimum <= schedule.objective
    assert schedule.optimal == (schedule.bound == schedule.objective)


@given(st.integers(0, 2**32), st.integers(1, 300), st.sampled_from([10, 1000, 10**9]), st.booleans())
def test_mpsw_is_feasible_and_at_most_doubles_each_completion_time(seed, n, R, integer):
    jobs = flowtime.guo_jobs(n, R, integer=integer, rng=seed)
    schedule = flowtime.mpsw(jobs)
    check(jobs, schedule)
    assert (schedule.start + jobs.processing <= 2 * flowtime.srpt(jobs).completion).all()


@pytest.mark.parametrize("method", [flowtime.srpt, flowtime.mpsw])
@pytest.mark.parametrize("extra", [{"weight": [1, 2]}, {"priority": [1, 2]}, {"machines": 2}])
def test_data_of_another_problem_is_refused(method, extra):
    with pytest.raises(DataError, match=f"Leave out `{next(iter(extra))}`"):
        method(Jobs([1, 2], **extra))


@pytest.mark.parametrize("scale", [1, 500])
@given(instances(30))
@settings(max_examples=300)
def test_mpsw_follows_the_simulation_when_the_jobs_come_in_order_of_release(scale, jobs):
    jobs = Jobs(jobs.processing, np.sort(jobs.release))
    completion = srpt_tick_by_tick(jobs)
    scaled = Jobs(jobs.processing * scale, jobs.release * scale)
    schedule = flowtime.mpsw(scaled)
    check(scaled, schedule)
    assert np.argsort(schedule.start).tolist() == np.argsort(completion).tolist()
    assert schedule.objective == flow_time(scaled, np.argsort(completion))
    assert schedule.bound == (completion - jobs.release).sum() * scale


def test_a_seed_keeps_its_result():
    schedule = flowtime.mpsw(flowtime.guo_jobs(1000, 12000, rng=1))
    assert (schedule.objective, schedule.bound) == (42231, 26423)
