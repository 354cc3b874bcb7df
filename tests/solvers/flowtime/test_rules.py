from functools import partial

import numpy as np
import pytest

from solvers import DataError, Jobs, check, flowtime

RULES = [flowtime.spt, flowtime.est, flowtime.ect, flowtime.ksa1, flowtime.ksa2, flowtime.ksa_spt]
READINGS = [partial(rule, against="previous") for rule in (flowtime.ksa1, flowtime.ksa2)]


def order_of(schedule):
    return np.argsort(schedule.start).tolist()


@pytest.mark.parametrize("rule", RULES + READINGS)
def test_a_rule_is_feasible_and_never_beats_the_optimum(rule, solved):
    for jobs, optimum in solved[:1000]:
        schedule = rule(jobs)
        check(jobs, schedule)
        assert schedule.objective >= optimum * (1 - 1e-12)


@pytest.mark.parametrize(
    "rule, key",
    [
        (flowtime.spt, lambda start, p: p),
        (flowtime.est, lambda start, p: (start, p)),
        (flowtime.ect, lambda start, p: start + p),
    ],
)
def test_a_rule_follows_its_definition_with_ties_to_the_earlier_release(rule, key, solved):
    larger = [flowtime.guo_jobs(60, R, mu=4, rng=seed) for R in (50, 250, 1000) for seed in range(10)]
    for jobs in [jobs for jobs, _ in solved[:1000]] + larger:
        p, r = jobs.processing.tolist(), jobs.release.tolist()
        left, order, time = set(range(len(jobs))), [], 0
        while left:
            *_, job = min((key(max(time, r[job]), p[job]), r[job], job) for job in left)
            left.remove(job)
            order.append(job)
            time = max(time, r[job]) + p[job]
        assert order_of(rule(jobs)) == order


# Listed by r + p, the jobs are 0, 1, 2, 3, 4, and could end at 4, 8, 9, 13, 21.
# Waiting times of 1 to 4 from the first job's end: -3, 4, -6, 1. From the previous job's: -3, 8, -1, 10.
@pytest.mark.parametrize(
    "rule, order",
    [
        (flowtime.ksa1, [0, 4, 1, 2, 3]),
        (flowtime.ksa2, [0, 1, 3, 4, 2]),
        (flowtime.ksa_spt, [0, 1, 3, 2, 4]),
        (READINGS[0], [0, 3, 1, 2, 4]),
        (READINGS[1], [0, 1, 2, 3, 4]),
    ],
)
def test_the_ksa_rules_on_a_worked_example(rule, order):
    assert order_of(rule(Jobs(processing=[2, 1, 9, 3, 18], release=[2, 7, 0, 10, 3]))) == order


def test_the_printed_ksa_rules_are_far_from_the_papers_table_and_the_other_readings_near():
    instances = [flowtime.ksa_jobs(100, rng=seed) for seed in range(50)]

    def over_mpsw(rule):
        return np.mean([rule(jobs).objective / flowtime.mpsw(jobs).objective for jobs in instances])

    assert min(map(over_mpsw, [flowtime.ksa1, flowtime.ksa2])) > 1.4
    assert max(map(over_mpsw, [flowtime.ksa_spt, *READINGS])) < 1.02


@pytest.mark.parametrize("rule", [flowtime.ksa1, flowtime.ksa2])
def test_an_unknown_reading_is_refused(rule):
    with pytest.raises(DataError, match="'first' or 'previous'"):
        rule(Jobs([1]), against="last")


@pytest.mark.parametrize("method", [*RULES, flowtime.exact, flowtime.deogun, flowtime.spt_branch_and_bound])
@pytest.mark.parametrize("extra", [{"weight": [1, 2]}, {"priority": [1, 2]}, {"machines": 2}])
def test_data_of_another_problem_is_refused(method, extra):
    with pytest.raises(DataError, match=f"flowtime.{method.__name__} .* Leave out `{next(iter(extra))}`"):
        method(Jobs([1, 2], **extra))
