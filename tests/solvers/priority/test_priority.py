import dataclasses
import math
from functools import cache
from itertools import product

import numpy as np
import pytest

from solvers import CheckError, DataError, Jobs, Schedule, check
from solvers.priority import hierarchical, two_class, two_class_jobs


@cache
def assignments(n, m):
    """Every way to give n jobs to m machines, up to the name of the first job's machine."""
    return np.array([(0, *rest) for rest in product(range(m), repeat=n - 1)])


def all_class_totals(jobs):
    """A row of class totals for each assignment. On one machine, class order and then SPT is best."""
    order = np.lexsort((jobs.processing, jobs.priority))
    machine = assignments(len(jobs), min(jobs.machines, len(jobs)))
    completion = np.tril(machine[:, :, None] == machine[:, None, :]) @ jobs.processing[order]
    return completion @ (jobs.priority[order][:, None] == np.unique(jobs.priority))


def small_instances(classes, count=2000):
    """With ties, real times, empty classes, and more machines than jobs."""
    rng = np.random.default_rng(classes)
    for _ in range(count):
        machines = rng.choice([1, 2, 2, 3, 3, 4, 9])
        n = rng.integers(1, {4: 7, 9: 6}.get(machines, 9))
        processing = rng.integers(1, rng.choice([3, 7]), n) ** rng.integers(1, 4) / rng.choice([1, 1, 4])
        yield Jobs(processing, priority=rng.integers(1, classes + 1, n), machines=machines)


def printed_recurrence(jobs):
    """Equations 5.19 to 5.23 over all n columns, with f(0, 0, 0) = 0."""
    high, low = (sorted(jobs.processing[jobs.priority == c].tolist(), reverse=True) for c in (1, 2))
    m = jobs.machines

    @cache
    def f(k, q, least):
        if k == 0 or q > m * k:
            return 0 if q == 0 else math.inf
        options = (
            k * (sum(low[q - x : q]) + sum(high[m * (k - 1) - q + x : m * k - q])) + f(k - 1, q - x, x)
            for x in range(least, min(m, q // k) + 1)
        )
        return min(options, default=math.inf)

    return f(len(jobs), len(low), 0)


def test_hierarchical_equals_enumeration():
    for jobs in small_instances(classes=4):
        schedule = hierarchical(jobs)
        check(jobs, schedule)
        assert list(schedule.class_totals) == min(all_class_totals(jobs).tolist())


def test_two_class_equals_enumeration():
    for jobs in small_instances(classes=2, count=3000):
        schedule = two_class(jobs)
        check(jobs, schedule)
        assert schedule.objective == schedule.bound == all_class_totals(jobs).sum(axis=1).min()


def test_two_class_equals_the_printed_recurrence_on_larger_instances():
    rng = np.random.default_rng(0)
    for _ in range(200):
        n = rng.integers(8, 40)
        priority = 1 + (rng.random(n) < rng.random())
        # Long jobs of class 1 push class 2 onto few machines, and so past column n / m.
        processing = rng.integers(1, 30, n) * np.where(priority == 1, rng.choice([1, 10, 1000]), 1)
        jobs = Jobs(processing, priority=priority, machines=rng.integers(2, 8))
        schedule = two_class(jobs)
        check(jobs, schedule)
        assert schedule.objective == printed_recurrence(jobs)


def test_the_spt_total_is_the_optimum_without_priorities():
    for jobs in small_instances(classes=3, count=300):
        assert (
            hierarchical(jobs).spt_total
            == all_class_totals(Jobs(jobs.processing, machines=jobs.machines)).min()
        )


def test_section_4_5_has_totals_10_18_23():
    schedule = hierarchical(Jobs([4, 6, 3, 5, 3, 3], priority=[1, 1, 2, 2, 3, 3], machines=2))
    assert (schedule.class_totals, schedule.objective) == ((10, 18, 23), 51)


def test_section_5_6_costs_13():
    assert two_class(Jobs([3, 1, 4, 2], priority=[1, 1, 2, 2], machines=2)).objective == 13


def test_the_priority_cost_is_relative_to_spt():
    assert two_class(Jobs([3, 1], priority=[1, 2])).priority_cost == (7 - 5) / 5


def test_ties_go_to_the_first_job_and_the_first_machine():
    assert hierarchical(Jobs([2] * 7, machines=5)).machine.tolist() == [0, 1, 2, 3, 4, 0, 1]


@pytest.mark.parametrize("method", [hierarchical, two_class])
def test_classes_may_have_any_numbers_and_an_empty_one_totals_zero(method):
    schedule = method(Jobs([5, 1, 2], priority=[10**12, 2, 2], machines=2))
    assert (schedule.classes, schedule.objective) == ((2, 10**12), 9)
    assert (schedule.class_1_total, schedule.class_2_total) == (0, schedule.class_totals[0])


@pytest.mark.parametrize("method", [hierarchical, two_class])
def test_spare_machines_need_no_memory(method):
    assert method(Jobs([2, 3], priority=[2, 1], machines=10**15)).start.tolist() == [0, 0]


def test_times_near_the_limit_do_not_overflow():
    jobs = two_class_jobs(12, 3, rng=0)
    scale = (2**62 - 2**20) // (12 * int(jobs.processing.sum()))
    large = Jobs(jobs.processing * scale, priority=jobs.priority, machines=3)
    assert two_class(large).objective == two_class(jobs).objective * scale


def test_two_class_refuses_a_third_class():
    with pytest.raises(DataError, match="hierarchical"):
        two_class(Jobs([1, 1, 1], priority=[1, 2, 3]))


def test_two_class_refuses_a_table_past_its_limit():
    with pytest.raises(DataError, match="memory_limit"):
        two_class(two_class_jobs(400_000, 4, rng=0))


@pytest.mark.parametrize("method", [hierarchical, two_class])
@pytest.mark.parametrize("extra", [{"release": [0, 1]}, {"weight": [1, 2]}])
def test_data_of_other_problems_is_refused(method, extra):
    with pytest.raises(DataError, match=next(iter(extra))):
        method(Jobs([1, 2], **extra))


def test_check_rejects_a_job_ahead_of_a_higher_class():
    schedule = Schedule(np.array([1, 0]), np.array([0, 0]), 5, problem="priority")
    with pytest.raises(CheckError, match="priority is lower"):
        check(Jobs([3, 1], priority=[1, 2]), schedule)


@pytest.mark.parametrize("wrong", [{"class_totals": (4, 3)}, {"class_2_total": 0}, {"classes": (1,)}])
def test_check_rejects_a_false_class_total(wrong):
    jobs = Jobs([3, 1], priority=[1, 2])
    with pytest.raises(CheckError, match=next(iter(wrong))):
        check(jobs, dataclasses.replace(hierarchical(jobs), **wrong))


def test_the_generator_keeps_its_draws():
    assert two_class_jobs(4, 2, 0.25, rng=0) == Jobs([86, 64, 52, 27], priority=[1, 2, 2, 2], machines=2)


def test_the_generator_refuses_a_share_above_one():
    with pytest.raises(DataError, match="share"):
        two_class_jobs(4, 2, 50)
