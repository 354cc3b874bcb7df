import dataclasses
from itertools import product

import numpy as np
import pytest

from solvers import CheckError, DataError, Jobs, check, due_date

METHODS = [name for name in due_date.__all__ if name != "diamond_jobs"]


def test_kanet_equals_enumeration_for_equal_weights(solved, optimum):
    for index, (weighted, _) in enumerate(solved):
        jobs = Jobs(weighted.processing / (1 + index % 2), weight=[index % 3] * len(weighted))
        schedule = due_date.kanet(jobs)
        check(jobs, schedule)
        assert schedule.optimal
        assert schedule.objective == optimum(jobs)


def test_kanet_puts_every_other_job_before_the_due_date():
    schedule = due_date.kanet(Jobs([1, 2, 3, 4, 5]))
    assert (schedule.start.tolist(), schedule.due_date) == ([8, 9, 5, 11, 0], 9)


def test_kanet_refuses_unequal_weights():
    with pytest.raises(DataError, match="equal weights"):
        due_date.kanet(Jobs([1, 2], weight=[1, 2]))


def test_the_quadratic_form_prices_every_choice_of_sides(solved):
    for jobs, best in solved[:150]:
        matrix, constant = due_date.quadratic_form(jobs)
        choices = np.array(list(product((0, 1), repeat=len(jobs))))
        values = [x @ matrix @ x + constant for x in choices]
        assert values == [due_date.v_shaped(jobs, x).objective for x in choices]
        assert min(values) == best


def test_a_quadratic_form_too_large_to_hold_is_refused():
    with pytest.raises(DataError, match="10,000 jobs"):
        due_date.quadratic_form(Jobs(np.ones(10_001)))


@pytest.mark.parametrize("late", [[1], [0, 2], ["a", "b"], [[0], [1, 0]]])
def test_sides_must_be_one_bit_for_each_job(late):
    with pytest.raises(DataError, match="a 0 or a 1"):
        due_date.v_shaped(Jobs([1, 2]), late)


def test_no_single_move_improves_on_local_search(solved, solved_reals):
    larger = [due_date.diamond_jobs(40, rng=seed) for seed in range(10)]
    for jobs in [jobs for jobs, _ in solved[:300] + solved_reals] + larger:
        schedule = due_date.local_search(jobs)
        check(jobs, schedule)
        late = schedule.start >= schedule.due_date
        for move in np.eye(len(jobs), dtype=bool):
            assert due_date.v_shaped(jobs, late ^ move).objective >= schedule.objective * (1 - 1e-12)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("extra", [{"release": [0, 1]}, {"machines": 2}, {"priority": [1, 2]}])
def test_data_of_other_problems_is_refused(name, extra):
    with pytest.raises(DataError, match=next(iter(extra))):
        getattr(due_date, name)(Jobs([1, 2], **extra))


@pytest.mark.parametrize("date", [None, -1, float("nan"), 1])
def test_check_rejects_a_missing_or_moved_due_date(date):
    jobs = Jobs([1, 2, 3])
    with pytest.raises(CheckError):
        check(jobs, dataclasses.replace(due_date.kanet(jobs), due_date=date))


def test_the_generator_keeps_its_draws():
    assert due_date.diamond_jobs(3, rng=0) == Jobs([851, 637, 512], weight=[270, 308, 41])
