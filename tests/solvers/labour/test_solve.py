import csv
import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from solvers import DataError, check, labour
from solvers.labour import Project, annealing, paced, prover, search
from solvers.labour.builder import as_schedule
from solvers.labour.grid import Grid
from solvers.labour.network import network


def decide(exact_search, length):
    while (answer := exact_search.ask(length, 10_000)) is True:
        pass
    return answer


def exact_fit(seed, workers=9, length=12):
    """A project cut from a full rectangle, so that its optimum is `length` and leaves no worker idle."""
    rng, free, demand = np.random.default_rng(seed), np.full(length, workers), []
    while free.any():
        begin = np.flatnonzero(free)[0]
        window = free[begin : begin + rng.integers(3, 6)]
        demand.append(np.minimum(window, rng.integers(1, 6, len(window))))
        window -= demand[-1]
    return Project(list(map(len, demand)), demand, workers)


def test_solve_equals_enumeration_and_proves_it(solved):
    for project, best in solved:
        schedule = labour.solve(project, None, rng=0)
        check(project, schedule)
        assert (schedule.objective, schedule.bound, schedule.optimal) == (best, best, True)


def test_a_far_bound_is_raised_on_grids_of_its_own_up_to_the_optimum(crowded, monkeypatch):
    monkeypatch.setattr(search, "_FOR_EVOLUTION", range(0))
    monkeypatch.setattr(search, "_FAR", 1.01)
    monkeypatch.setattr(search, "anneal", lambda net, start, *rest: start)
    for project, best in crowded[:200]:
        check(project, schedule := labour.solve(project, None, rng=0))
        assert (schedule.objective, schedule.bound) == (best, best)


def test_without_time_solve_brackets_the_optimum(solved):
    for project, best in solved:
        schedule = labour.solve(project, 0)
        check(project, schedule)
        assert schedule.bound <= best <= schedule.objective


def test_the_exact_search_alone_agrees_with_enumeration(crowded):
    assert len(crowded) > 500
    for project, best in crowded:
        net = network(project)
        exact_search = prover.Prover(net, Grid.within(net, int(net.tail.max()), best + 2))
        assert decide(exact_search, best - 1) is False
        schedule = as_schedule(net, decide(exact_search, best), best)
        check(project, schedule)
        assert schedule.objective == best


def test_the_exact_search_stays_right_while_it_forgets_clauses(monkeypatch):
    monkeypatch.setattr(prover, "_CONFLICTS_PER_TIDY", 50)
    monkeypatch.setattr(prover, "_MEMORY", 300)
    for project in map(exact_fit, range(10)):
        net = network(project)
        start = decide(prover.Prover(net, Grid.within(net, 5, 14)), 12)
        assert (project.use(start) == 9).all()
    pigeons = network(Project([1] * 8, [2] * 8, 3))
    assert decide(prover.Prover(pigeons, Grid.within(pigeons, 1, 8)), 7) is False


def test_a_proved_schedule_depends_on_the_seed_alone(monkeypatch):
    project = labour.basf_project(4, 14, rng=1)
    first = labour.solve(project, None, rng=3)
    monkeypatch.setattr(annealing, "_SLICE_SECONDS", 0)  # As on a very slow machine.
    assert np.array_equal(labour.solve(project, None, rng=3).start, first.start)


@pytest.mark.parametrize("ticks", [10, 300])
def test_solve_stops_when_its_clock_runs_out(monkeypatch, ticks):
    project = labour.basf_project(12, rng=0)
    labour.solve(project, 0)
    clock = itertools.count()
    for module in (search, annealing):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: next(clock) / 1000))
    schedule = labour.solve(project, ticks / 1000, rng=0)
    check(project, schedule)
    assert not schedule.optimal
    assert ticks - 5 <= next(clock) <= ticks + 5


def test_a_first_schedule_that_the_limit_cuts_short_is_still_feasible(monkeypatch):
    project = labour.basf_project(30, rng=0)
    unhurried = labour.solve(project, 0)
    monkeypatch.setattr(paced, "_WORK_PER_SLICE", 1)
    hurried = labour.solve(project, 0)
    check(project, hurried)
    assert hurried.bound == unhurried.bound
    assert not np.array_equal(hurried.start, unhurried.start)


def test_slices_change_no_schedule_while_there_is_time(monkeypatch):
    project = labour.basf_project(8, rng=0)
    whole = labour.improve(project)
    monkeypatch.setattr(paced, "_WORK_PER_SLICE", 1)
    assert np.array_equal(labour.improve(project).start, whole.start)


def test_a_search_that_could_never_end_is_refused(monkeypatch):
    monkeypatch.setattr(search, "MOST_ENTRIES", 10)
    with pytest.raises(DataError, match="Set a time_limit"):
        labour.solve(Project([2] * 5, [2] * 5, 3), None)


@pytest.mark.parametrize(("name", "best"), [("3o_7j", 10), ("4o_21j", 82), ("4o_23j", 58), ("4o_27j", 67)])
def test_solve_proves_the_known_labour_optima(shared_data, name, best):
    project = labour.read_project(shared_data / "labour" / f"Ins_{name}_A.dzn")
    schedule = labour.solve(project, None, rng=0)
    check(project, schedule)
    assert schedule.objective == schedule.bound == best


def test_solve_proves_the_optima_of_psplib_projects(shared_data):
    optima = dict(csv.reader((shared_data / "psplib" / "optimum.csv").read_text().splitlines()))
    for name in (f"j30{family}_1.sm" for family in range(1, 13)):
        schedule = labour.solve(labour.read_project(shared_data / "psplib" / name), None, rng=0)
        assert schedule.objective == schedule.bound == int(optima[name])
