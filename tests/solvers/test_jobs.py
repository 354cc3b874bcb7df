import pickle

import numpy as np
import pytest

from solvers import DataError, Jobs


def test_defaults_are_one_machine_and_jobs_that_are_ready_and_equal():
    assert Jobs([3, 5]) == Jobs([3, 5], release=[0, 0], weight=[1, 1], priority=[1, 1], machines=1)


def test_whole_times_are_integers_and_one_real_time_makes_all_real():
    assert Jobs([3.0, 5.0], [0.0, 1.0]).processing.dtype == np.int64
    assert Jobs([3, 5], [0, 0.5]).processing.dtype == np.float64


def test_jobs_cannot_be_changed_even_after_pickling():
    source = np.array([3, 5])
    jobs = Jobs(source)
    source[0] = 9
    assert jobs.processing.tolist() == [3, 5]
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(jobs)).processing[0] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"processing": []}, "at least one job"),
        ({"processing": [1, 0]}, r"processing\[1\] is 0"),
        ({"processing": [1, float("nan")]}, r"processing\[1\] is nan"),
        ({"processing": [1, None]}, r"processing\[1\] is nan"),
        ({"processing": ["1"]}, "list of numbers"),
        ({"processing": [[1], [2, 3]]}, "list of numbers"),
        ({"processing": [1], "release": [-1]}, "cannot be negative"),
        ({"processing": [1], "weight": [1, 2]}, "2 entries for 1 jobs"),
        ({"processing": [1], "priority": [0]}, "1 or more"),
        ({"processing": [1], "machines": 1.5}, "whole number"),
        ({"processing": [2**61, 2**61]}, "too large"),
        ({"processing": [2**70]}, "too large"),
    ],
)
def test_bad_data_is_named(arguments, message):
    with pytest.raises(DataError, match=message):
        Jobs(**arguments)
