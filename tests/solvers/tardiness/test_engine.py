"""The engine against a dynamic program over subsets, which itself is held to enumeration."""

import itertools
import math

import numpy as np
import pytest

from solvers import Jobs, check, tardiness, weighted
from solvers.sublimation import lateness, search
from solvers.weighted import branch_and_bound


def by_enumeration(processing, release, costs):
    orders = np.array(list(itertools.permutations(range(len(processing)))))
    clock, total = np.zeros(len(orders), int), 0
    for jobs in orders.T:
        clock = np.maximum(clock, release[jobs]) + processing[jobs]
        total = total + costs[jobs, clock]
    return total.min()


def by_subsets(processing, release, costs):
    n, horizon = costs.shape
    least = np.full((2**n, horizon), np.inf)
    least[0] = 0
    for subset in range(1, 2**n):
        for job in (job for job in range(n) if subset >> job & 1):
            first = release[job] + processing[job]
            ending = least[subset ^ 1 << job, release[job] : horizon - processing[job]] + costs[job, first:]
            least[subset, first:] = np.minimum(least[subset, first:], ending)
        least[subset] = np.minimum.accumulate(least[subset])
    return least[-1, -1]


def drawn(seed, n):
    """Costs that rise in rare steps, in any way, or as tardiness does. Many are tied."""
    rng = np.random.default_rng(seed)
    processing = rng.integers(1, rng.choice([2, 4, 12]), n, endpoint=True)
    release = rng.integers(0, rng.choice([0, 0.3, 1.2]) * processing.sum(), n, endpoint=True)
    release -= release.min()
    shape = n, search.horizon_of(processing, release) + 1
    rises = [
        (rng.random(shape) < 0.15) * rng.integers(1, 9, shape),
        rng.random(shape) ** 4,
        (np.arange(shape[1]) > rng.integers(shape[1], size=(n, 1)) // 2) * rng.integers(0, 5, (n, 1)),
    ]
    return processing, release, np.cumsum(rises[seed % 3], axis=1).astype(float)


def solved(processing, release, costs, **options):
    """From a poor order and with no local search, so that every schedule must come from the paths."""
    problem = search.Problem(processing, release, costs, improve=lambda order, thorough: order)
    return search.solve(problem, np.arange(len(processing)), search.Limits(**options))


def test_it_equals_enumeration_for_any_regular_cost():
    for seed in range(2000):
        instance = drawn(seed, 1 + seed % 7)
        found = solved(*instance)
        assert found.proved and found.bound == pytest.approx(by_enumeration(*instance), abs=1e-7), seed


@pytest.mark.parametrize("steps", [1, 30])
def test_it_equals_the_program_over_subsets_however_good_its_prices_are(monkeypatch, steps):
    monkeypatch.setattr(search, "_STINT", steps)
    monkeypatch.setattr(search, "_WORTH_A_CEILING", 0)
    assert by_subsets(*drawn(0, 6)) == by_enumeration(*drawn(0, 6))
    for seed in range(120):
        instance = drawn(seed, 9 + seed % 3)
        found = solved(*instance)
        assert found.proved and found.bound == pytest.approx(by_subsets(*instance), abs=1e-7), seed


def test_without_memory_it_stops_with_a_true_bound():
    outcomes = [(solved(*drawn(seed, 10), memory=0), by_subsets(*drawn(seed, 10))) for seed in range(30)]
    assert all(found.bound <= optimum + 1e-7 for found, optimum in outcomes)
    assert not all(found.proved for found, _ in outcomes)


@pytest.mark.parametrize(("arcs", "calls", "steps"), [(0, math.inf, 4), (0, 1, 4), (math.inf, 1, 30)])
def test_it_agrees_with_the_branch_and_bound_that_it_relieves_or_guides(monkeypatch, arcs, calls, steps):
    drawn = [weighted.savelsbergh_jobs(35, p_max=20, rng=seed) for seed in range(20)]
    instances = [Jobs(3 * x.processing, 3 * x.release + 7, x.weight, due=3 * x.release + 7) for x in drawn]
    optima = [3 * weighted.exact(jobs).objective for jobs in drawn]
    assert [tardiness.exact(jobs).objective for jobs in instances] == optima
    for name, value in {"_FIRST_CALLS": 1, "_FIRST_ARCS": arcs, "_GUIDED_CALLS": calls}.items():
        monkeypatch.setattr(branch_and_bound, name, value)
    monkeypatch.setattr(branch_and_bound, "_WORK_PER_CALL", 1000)
    # Poor prices and a poor first schedule leave work for the guided tree.
    monkeypatch.setattr(search, "_STINT", steps)
    monkeypatch.setattr(lateness, "perturbed", lambda jobs, order, *rest: order)
    for jobs, optimum in zip(instances, optima, strict=True):
        check(jobs, found := weighted.exact(jobs, 20))
        assert found.optimal and found.objective == optimum
