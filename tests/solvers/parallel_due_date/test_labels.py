import dataclasses

import numpy as np
import pytest

from solvers import CheckError, DataError, Jobs, Schedule, check, due_date
from solvers.parallel_due_date import diamond_jobs, position_labels


def test_every_schedule_passes_check(solved):
    for jobs, schedule, _ in solved:
        check(jobs, schedule)


def test_bound_and_objective_bracket_the_optimum(solved):
    for _, schedule, best in solved:
        assert schedule.bound <= best + 1e-9
        assert best <= schedule.objective


def test_a_claim_of_optimality_is_true(solved):
    assert all(schedule.objective == best for _, schedule, best in solved if schedule.optimal)


def test_one_machine_is_solved_exactly(solved):
    assert all(schedule.optimal for jobs, schedule, _ in solved if jobs.machines == 1)


def test_a_due_date_dearer_than_tardiness_is_zero_and_optimal(solved):
    dear = [schedule for _, schedule, _ in solved if schedule.penalties.due >= schedule.penalties.tardy]
    assert {(schedule.due_date, schedule.optimal, schedule.a_priori) for schedule in dear} == {(0, True, 0)}


def test_one_machine_with_a_free_due_date_is_kanets_problem():
    jobs = diamond_jobs(200, 1, rng=0)
    assert position_labels(jobs, due=0).objective == pytest.approx(due_date.kanet(jobs).objective)


def test_five_jobs_by_hand():
    # The labels are 1 (tardy), 1.25 (early) and 2 (tardy).
    schedule = position_labels(Jobs([9, 7, 6, 4, 2], machines=2))
    assert (schedule.start.tolist(), schedule.machine.tolist()) == ([8, 6, 0, 2, 6], [0, 1, 0, 1, 0])
    assert (schedule.due_date, schedule.idle_time, schedule.objective, schedule.bound) == (6, 2, 37, 32.5)


def test_zero_idle_moves_a_whole_machine_and_keeps_the_due_date():
    schedule = position_labels(Jobs([9, 7, 6, 4, 2], machines=2), zero_idle=True)
    assert (schedule.start.tolist(), schedule.due_date, schedule.objective) == ([8, 4, 0, 0, 6], 6, 35)


def test_spare_machines_change_nothing():
    results = [position_labels(Jobs([3, 1, 2], machines=m)) for m in (3, 10**12)]
    assert len({(schedule.objective, schedule.bound) for schedule in results}) == 1


@pytest.mark.parametrize("zero_idle", [False, True])
def test_real_times_of_any_scale_pass_check(zero_idle):
    rng = np.random.default_rng(0)
    for _ in range(300):
        times = rng.random(rng.integers(1, 40)) * 10.0 ** rng.integers(-6, 10)
        jobs = Jobs(times, machines=rng.integers(1, 12))
        check(jobs, position_labels(jobs, *rng.choice([0, 0.3, 1], 4), zero_idle))


def test_check_charges_for_idle_time_between_jobs():
    jobs = Jobs([2, 1])
    schedule = position_labels(jobs, idle=10, due=0, early=0, tardy=0)
    check(jobs, dataclasses.replace(schedule, start=np.array([0, 5]), objective=30.0, optimal=False))


def test_check_enforces_zero_idle():
    jobs = Jobs([9, 7, 6, 4, 2], machines=2)
    schedule = position_labels(jobs)
    with pytest.raises(CheckError, match="Idle time is forbidden"):
        check(jobs, dataclasses.replace(schedule, penalties=schedule.penalties._replace(zero_idle=True)))


def test_check_needs_the_penalties():
    with pytest.raises(CheckError, match="penalties"):
        check(Jobs([1]), Schedule(np.array([0]), np.array([0]), 0, due_date=1, problem="parallel_due_date"))


@pytest.mark.parametrize(
    "options",
    [{"idle": -1}, {"due": float("nan")}, {"early": "1"}, {"tardy": float("inf")}, {"zero_idle": "no"}],
)
def test_a_bad_penalty_is_named(options):
    with pytest.raises(DataError, match=next(iter(options))):
        position_labels(Jobs([1, 2]), **options)


@pytest.mark.parametrize("extra", [{"release": [0, 1]}, {"weight": [1, 2]}, {"priority": [1, 2]}])
def test_data_of_other_problems_is_refused(extra):
    with pytest.raises(DataError, match=next(iter(extra))):
        position_labels(Jobs([1, 2], **extra))


def test_the_generator_keeps_its_draws():
    jobs = diamond_jobs(2, 3, rng=0)
    assert (jobs.processing.tolist(), jobs.machines) == ([0.3630383126785457, 0.7302132862361297], 3)
