import itertools
import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers import DataError, Jobs, check, flowtime, read_jobs, tardiness

DATA = Path(os.environ.get("SOLVER_SWEEP_DATA", "data")) / "tardiness"
rows = st.tuples(
    st.integers(1, 9),
    st.integers(0, 15),
    st.sampled_from([0, 0.5, 1, 3]),
    st.sampled_from([0, 4, 7.5, 12, 30]),
)


@given(st.lists(rows, min_size=1, max_size=6))
def test_the_methods_are_in_order_and_the_best_equals_brute_force(rows):
    def cost(order):
        clock = total = 0
        for p, r, w, d in order:
            clock = max(clock, r) + p
            total += w * max(0, clock - d)
        return total

    p, r, w, d = zip(*rows, strict=True)
    jobs = Jobs(p, r, w, due=d)
    found = [
        tardiness.exact(jobs),
        tardiness.local_search(jobs, 5, rng=0),
        tardiness.edd(jobs),
        tardiness.atc(jobs),
    ]
    for schedule in found:
        check(jobs, schedule)
        assert schedule.bound <= found[0].objective
    assert found[0].optimal and found[0].objective == min(map(cost, itertools.permutations(rows)))
    assert found[1].objective <= min(found[2].objective, found[3].objective)


def test_atc_puts_a_heavy_job_before_a_light_one_that_is_due_sooner():
    jobs = Jobs([4, 4], weight=[1, 9], due=[3, 4])
    assert (tardiness.edd(jobs).objective, tardiness.atc(jobs).objective) == (37, 5)


def test_due_dates_survive_pickling_are_required_here_and_ignored_elsewhere():
    jobs = Jobs([2, 1], due=[1, 9])
    assert pickle.loads(pickle.dumps(jobs)) == jobs != Jobs([2, 1])
    assert flowtime.spt(jobs).objective == 4
    with pytest.raises(DataError, match="needs a due date"):
        tardiness.edd(Jobs([2, 1]))


@pytest.mark.parametrize(
    ("text", "options", "due"),
    [
        ("job,p,d\nA,4,9\nB,2,1.5", {}, [9, 1.5]),
        ("Duration (h);Deadline (days)\n4;1\n2;2", {"unit": "h"}, [24, 48]),
        ("p,ready,due by\n4,2024-03-01,2024-03-04\n2,2024-03-02,2024-03-03", {"unit": "days"}, [3, 2]),
        ("job A D\np 4 2\nd_j 5 6", {}, [5, 6]),
        ("4 9\n2 1", {"columns": "p,d"}, [9, 1]),
    ],
)
def test_a_table_gives_its_due_dates(tmp_path, text, options, due):
    (tmp_path / "jobs.txt").write_text(text)
    assert read_jobs(tmp_path / "jobs.txt", **options).due.tolist() == due


@pytest.mark.parametrize("cell", ["", "soon", "-3", "2024-03-01"])
def test_a_due_date_that_cannot_be_read_costs_the_other_families_nothing(tmp_path, cell):
    (tmp_path / "jobs.csv").write_text(f"job,p,due\nA,4,{cell}\nB,2,5")
    with pytest.warns(UserWarning, match="Columns not used: 'due'"):
        assert read_jobs(tmp_path / "jobs.csv", skip_invalid=True) == Jobs([4, 2])


def test_the_layout_of_or_library(tmp_path):
    (tmp_path / "wt.txt").write_text("1 2\n3 4 5 6\n7 8 9 10 11 12\n")
    assert tardiness.read_orlib(tmp_path / "wt.txt", 2, size=2) == Jobs([7, 8], weight=[9, 10], due=[11, 12])
    with pytest.raises(DataError, match="Give the jobs in one instance"):
        tardiness.read_orlib(tmp_path / "wt.txt")


@pytest.mark.skipif(not DATA.is_dir(), reason="needs OR-Library's files in SOLVER_SWEEP_DATA")
def test_published_optima_of_40_jobs():
    optima = np.loadtxt(DATA / "wtopt40.txt")
    for number in range(1, 126, 6):
        found = tardiness.exact(tardiness.read_orlib(DATA / "wt40.txt", number))
        assert found.optimal and found.objective == optima[number - 1]
