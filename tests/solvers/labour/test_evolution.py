import math

import numpy as np

from solvers import Project, check, labour
from solvers.labour.builder import as_schedule, build, makespan
from solvers.labour.evolution import evolve, packed
from solvers.labour.network import network, ordered_by


def test_its_schedules_are_feasible_with_milestones_and_mostly_optimal():
    excess = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        pairs = rng.permutation(12)[np.sort(rng.integers(12, size=(10, 2)))]
        capacity = np.array([4, 7, 8])
        project = Project(
            rng.integers(0, 6, 12),
            rng.integers(0, capacity + 1, (12, 3)),
            capacity,
            pairs[pairs[:, 0] != pairs[:, 1]],
        )
        net = network(project)
        start = evolve(net, packed(net), build(net, ordered_by(net, np.arange(12))), 20_000, 0, math.inf, rng)
        check(project, as_schedule(net, start, 0))
        excess.append(makespan(net, start) - labour.solve(project, None, 0).objective)
    assert min(excess) == 0 and excess.count(0) > len(excess) * 0.8


def test_needs_that_vary_or_do_not_fit_a_word_are_left_to_annealing():
    assert packed(network(Project([2], [[1, 2]], 2))) is None
    assert packed(network(Project([2], [[1] * 3], [10**9] * 3))) is None
