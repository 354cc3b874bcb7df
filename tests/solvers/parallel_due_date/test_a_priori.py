import math

import numpy as np
import pytest

from solvers import Jobs
from solvers.parallel_due_date import diamond_jobs, position_labels


def test_the_a_priori_bounds_cover_the_true_error(solved):
    covered = 0
    for _, schedule, best in solved:
        for limit in (schedule.a_priori, schedule.a_priori_tight):
            if limit is not None:
                assert schedule.objective <= best * (1 + limit) + 1e-9
                covered += schedule.objective > best
    assert covered > 500


def test_each_bound_covers_the_next_sharper_one_on_larger_instances():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        times = rng.lognormal(0, rng.choice([0.01, 1, 3]), rng.integers(2, 120))
        idle, early = rng.choice([0, 0.2, 1, 7], 2)
        due = rng.choice([0, rng.random()])
        result = position_labels(
            Jobs(times, machines=rng.integers(2, 25)), idle, due, early, 1, rng.random() < 0.5
        )
        gap, tight, loose = (
            math.inf if value is None else value
            for value in (result.gap, result.a_priori_tight, result.a_priori)
        )
        assert gap <= tight * (1 + 1e-9)
        assert tight <= loose * (1 + 1e-9)


@pytest.mark.parametrize(
    ("m", "n", "zero_idle", "printed"),
    [
        (2, 4, False, 4),
        (5, 50, False, 0.768),
        (20, 400, False, 0.418),
        (2, 4, True, 16),
        (20, 40, True, 30.4),
    ],
)
def test_the_closed_form_gives_the_figures_of_tables_3_1_and_3_2(m, n, zero_idle, printed):
    assert position_labels(diamond_jobs(n, m, rng=0), zero_idle=zero_idle).a_priori == pytest.approx(printed)


@pytest.mark.parametrize(("zero_idle", "expected"), [(False, 8 / 6 * 6), (True, 40 / 6 * 2 * 6)])
def test_a_free_due_date_gives_corollary_7_and_proposition_10(zero_idle, expected):
    schedule = position_labels(Jobs([6, 5, 4, 3, 2, 1], machines=2), due=0, zero_idle=zero_idle)
    assert schedule.a_priori == pytest.approx(expected)


def test_the_bound_holds_where_corollary_6_as_printed_fails(optimum):
    jobs = Jobs([100, 1, 1, 1, 1], machines=5)
    schedule = position_labels(jobs, idle=0, due=0.9)
    error = schedule.objective / optimum(jobs, *schedule.penalties) - 1
    printed = 2 * (5 - 1) / (5 * 0.9**2)
    assert printed < error <= schedule.a_priori


def test_there_is_no_closed_form_for_a_free_due_date_and_two_jobs_a_machine():
    schedule = position_labels(Jobs([4, 3, 2, 1], machines=2), due=0)
    assert (schedule.a_priori, schedule.a_priori_ratio) == (None, None)


def test_the_ratio_is_a_priori_over_posterior():
    schedule = position_labels(diamond_jobs(50, 5, rng=0))
    assert schedule.a_priori_ratio == pytest.approx(schedule.a_priori / schedule.gap)
