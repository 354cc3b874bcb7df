from contextlib import nullcontext
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers import CheckError, Jobs, Schedule, check

TWO = Jobs(processing=[3, 5], release=[0, 1])


def schedule(start=(0, 3), machine=(0, 0), objective=10, **more):
    return Schedule(np.array(start), np.array(machine), objective, **more)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (schedule(start=(0, 2), objective=9), "overlap"),
        (schedule(start=(5, 0), objective=12), "before its release"),
        (schedule(start=(0,)), "each of the 2 jobs"),
        (schedule(start=(0, np.nan)), "finite"),
        (schedule(machine=(0, 1)), "from 0 to 0"),
        (schedule(objective=9), "but it is 10"),
        (schedule(objective=float("nan")), "but it is 10"),
        (schedule(bound=11), "above the objective"),
        (schedule(bound=9, optimal=True), "claims to be optimal"),
        ({"start": [0, 3]}, "not a dict"),
    ],
)
def test_a_wrong_schedule_is_caught(wrong, message):
    with pytest.raises(CheckError, match=message):
        check(TWO, wrong)


@pytest.mark.parametrize("scale", [1, 10**6, 0.25])
@given(
    st.lists(st.tuples(st.integers(1, 80), st.integers(0, 300), st.integers(0, 1)), min_size=1, max_size=5),
    st.integers(1, 2),
)
@settings(max_examples=200)
def test_overlaps_are_found_as_by_comparing_every_pair(scale, rows, machines):
    length, start, machine = np.array(rows).T
    machine %= machines
    overlap = any(
        machine[a] == machine[b] and start[a] < start[b] + length[b] and start[b] < start[a] + length[a]
        for a, b in combinations(range(len(rows)), 2)
    )
    jobs = Jobs(length * scale, machines=machines)
    candidate = Schedule(start * scale, machine, (start + length).sum().item() * scale)
    if overlap:
        with pytest.raises(CheckError, match="overlap"):
            check(jobs, candidate)
    else:
        assert check(jobs, candidate) is None


def test_a_job_too_short_to_move_a_late_clock_overlaps_nothing():
    jobs = Jobs(processing=[5.0, 1e-9], release=[1e12, 1e12])
    assert check(jobs, schedule(start=(1e12, 1e12), objective=5 + 1e-9)) is None


def test_gap_is_relative_to_the_bound():
    assert [schedule(bound=bound).gap for bound in (8, None, 0)] == [0.25, None, None]


@given(st.lists(st.tuples(st.integers(0, 600), st.integers(1, 200)), min_size=2, max_size=3))
def test_an_overlap_is_found_wherever_it_lies_in_a_long_job(rows):
    start, processing = map(np.array, zip(*sorted(rows), strict=True))
    schedule = Schedule(start, np.zeros(len(rows), int), int((start + processing).sum()))
    overlaps = (start[1:] < (start + processing)[:-1]).any()
    with pytest.raises(CheckError) if overlaps else nullcontext():
        check(Jobs(processing), schedule)
