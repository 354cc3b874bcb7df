import pickle

import numpy as np
import pytest

from solvers import CheckError, DataError, Jobs, Schedule, check, labour
from solvers.labour import Project

PLANT = Project([2, 2, 1], [[3, 1], [1, 2], 2], 3, [(0, 2)])


def schedule(start, objective):
    return Schedule(np.array(start), np.zeros(len(start), int), objective, problem="labour")


def test_use_adds_up_the_profiles():
    assert PLANT.use([0, 1, 3]).tolist() == [[3, 2, 2, 2]]


def test_constant_and_varying_needs_mix_across_resources():
    assert Project([2], [[1, [0, 4]]], [1, 5]).demand[0].tolist() == [[1, 1], [0, 4]]


def test_a_pickled_project_is_equal_and_still_read_only():
    copy = pickle.loads(pickle.dumps(PLANT))
    assert copy == PLANT
    assert not any(array.flags.writeable for array in (copy.duration, copy.precedence, *copy.demand))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], [], 1), "at least one"),
        (([1.5], [1], 1), "whole numbers"),
        (([1], [-1], 1), "whole numbers"),
        (([1, 1], [1], 1), "each of the 2 jobs"),
        (([2], [[1, 1, 1]], 1), "2 time units"),
        (([1], [1], [1, 1]), "each of the 2 resources"),
        (([1], [2], 1), "no schedule exists"),
        (([1, 1], [1, 1], 1, [(1, 2)]), "count from 0 to 1"),
        (([1, 1], [1, 1], 1, [(0, 1), (1, 0)]), "cycle"),
        (([10**8], [1], 1), "coarser unit"),
        (([1] * 20_001, [1] * 20_001, 1), "limit is 20,000"),
    ],
)
def test_bad_data_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(DataError, match=cause):
        Project(*arguments)


@pytest.mark.parametrize(
    ("start", "objective", "cause"),
    [
        ([0, 0, 3], 4, "At time 0 the jobs need 4"),
        ([0, 1, 2], 3, "At time 2 the jobs need 4"),
        ([0, 3, 1], 5, "before its predecessor"),
        ([0, 1.5, 4], 5, "whole number"),
        ([0, 1], 3, "each of the 3 jobs"),
        ([0, 1, 3], 3, "but it is 4"),
    ],
)
def test_check_names_what_is_wrong(start, objective, cause):
    with pytest.raises(CheckError, match=cause):
        check(PLANT, schedule(start, objective))


def test_check_needs_a_project():
    with pytest.raises(CheckError, match="Project"):
        check(Jobs([1]), schedule([0], 1))


def test_the_generator_keeps_its_draws():
    drawn = Project(
        [3, 3, 3, 3], [[2, 2, 2], [2, 2, 2], [6, 6, 3], [6, 6, 3]], 18, [(0, 1), (0, 2), (1, 3), (2, 3)]
    )
    assert labour.basf_project(2, most_jobs=2, longest=4, rng=0) == drawn


def test_without_a_file_the_study_draws_its_project():
    assert labour.study_project(workers=20, orders=3, rng=0) == labour.basf_project(3, 20, rng=0)
