import itertools
import re
import tracemalloc

import numpy as np
import pytest

from solvers import DataError, Jobs, check, due_date
from solvers.due_date import table


def test_exact_equals_enumeration(solved):
    for jobs, best in solved:
        schedule = due_date.exact(jobs)
        check(jobs, schedule)
        assert (schedule.objective, schedule.bound, schedule.optimal) == (best, best, True)


def test_exact_reports_integers_in_the_users_units():
    schedule = due_date.exact(Jobs([4000, 1000, 2000], weight=[1, 5, 3]))
    assert (schedule.objective, schedule.due_date) == (6000, 7000)
    assert type(schedule.objective) is int


def test_a_common_divisor_costs_no_memory():
    jobs = Jobs(np.array([3, 1, 2]) * 10**12, weight=[1, 5, 2])
    assert due_date.exact(jobs, memory_limit=1000).objective == 5 * 10**12


def test_exact_tells_apart_ratios_that_round_to_one_float(optimum):
    big = 2**56
    for weight in itertools.permutations([big, big + 1, big + 2, big + 3]):
        jobs = Jobs([1, 1, 1, 1], weight=weight)
        assert due_date.exact(jobs).objective == optimum(jobs)


def test_without_time_exact_brackets_the_optimum(solved):
    for jobs, best in solved:
        schedule = due_date.exact(jobs, time_limit=0)
        check(jobs, schedule)
        assert schedule.bound <= best <= schedule.objective


def test_a_table_cut_short_still_gives_a_valid_bound(solved, monkeypatch):
    monkeypatch.setattr(table, "time", type("Clock", (), {"monotonic": itertools.count().__next__}))
    results = [(due_date.exact(jobs, time_limit=5), best) for jobs, best in solved[:500]]
    assert any(not schedule.optimal for schedule, _ in results)
    assert all(schedule.bound <= best <= schedule.objective for schedule, best in results)


@pytest.mark.parametrize("quantum", [0.75, 2, 7, 1000])
def test_approximate_dp_brackets_the_optimum_within_its_guarantee(solved, quantum):
    for jobs, best in solved[:600]:
        schedule = due_date.approximate_dp(jobs, quantum)
        check(jobs, schedule)
        assert schedule.bound <= best <= schedule.objective
        assert schedule.objective - schedule.bound <= len(jobs) * quantum * jobs.weight.sum()


@pytest.mark.parametrize("share", [None, 0.5, 0.06])
def test_approximate_dp_brackets_the_optimum_of_real_times(solved_reals, share):
    for jobs, best in solved_reals:
        schedule = due_date.approximate_dp(jobs, share, relative=True)
        check(jobs, schedule)
        assert schedule.bound * (1 - 1e-12) <= best <= schedule.objective * (1 + 1e-12)


def test_the_bound_is_the_optimum_of_the_rounded_jobs(optimum):
    weight = [4, 1, 3, 5, 2]
    schedule = due_date.approximate_dp(Jobs([19, 25, 31, 47, 12], weight=weight), quantum=10)
    assert schedule.bound == optimum(Jobs([10, 20, 30, 40, 10], weight=weight))


def test_a_quantum_that_divides_every_time_proves_the_optimum(optimum):
    jobs = Jobs([1.5, 0.25, 2.0, 0.75], weight=[1, 2, 3, 4])
    schedule = due_date.approximate_dp(jobs, quantum=0.25)
    assert schedule.optimal
    assert schedule.objective == optimum(jobs)


def test_a_fine_quantum_does_not_overflow_large_weights(optimum):
    jobs = Jobs([3, 1, 2], weight=np.array([1, 5, 2]) * 2**55)
    assert due_date.approximate_dp(jobs, quantum=1 / 1024).objective == optimum(jobs)


def test_a_relative_quantum_is_a_share_of_the_mean():
    jobs = Jobs([13, 27, 41, 79], weight=[3, 1, 4, 2])
    assert due_date.approximate_dp(jobs, 0.25, relative=True).bound == due_date.approximate_dp(jobs, 10).bound


@pytest.mark.parametrize("limit", [200, 10**4, 10**6])
@pytest.mark.parametrize("options", [None, {"quantum": 1e-300}, {"quantum": 1e-9, "relative": True}])
def test_a_refusal_names_a_quantum_that_fits_and_is_not_far_too_coarse(limit, options):
    jobs = due_date.diamond_jobs(30, largest=10**7, rng=0)
    method, options = (due_date.approximate_dp, options) if options else (due_date.exact, {})
    with pytest.raises(DataError, match="memory_limit") as refusal:
        method(jobs, memory_limit=limit, **options)
    quantum = float(re.search(r"quantum=([^,]+),", str(refusal.value))[1])
    relative = "relative=True" in str(refusal.value)
    check(jobs, due_date.approximate_dp(jobs, quantum, relative, limit))
    with pytest.raises(DataError):
        due_date.approximate_dp(jobs, quantum / 2, relative, limit)


def test_the_table_takes_the_memory_that_it_claims():
    jobs = due_date.diamond_jobs(60, largest=5000, rng=0)
    due_date.exact(jobs)
    tracemalloc.start()
    due_date.exact(jobs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    due_date.exact(jobs, memory_limit=peak)
    with pytest.raises(DataError):
        due_date.exact(jobs, memory_limit=int(0.98 * peak))


def test_a_limit_below_every_table_says_so():
    with pytest.raises(DataError, match="No quantum fits"):
        due_date.exact(Jobs([3, 4, 5]), memory_limit=5)


def test_exact_sends_real_times_to_the_approximation():
    with pytest.raises(DataError, match=r"integer times.*approximate_dp"):
        due_date.exact(Jobs([1.5, 2]))


@pytest.mark.parametrize(
    "options",
    [
        {"quantum": 0},
        {"quantum": float("nan")},
        {"quantum": "1"},
        {"relative": "no"},
        {"memory_limit": "2GB"},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(DataError, match=next(iter(options))):
        due_date.approximate_dp(Jobs([1, 2]), **options)
