"""The best-effort solver: annealing or evolution finds schedules, and the exact search proves bounds
and finds more.
"""

import math
import time
from functools import cache

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array
from solvers.labour.annealing import anneal
from solvers.labour.bounds import simple_bound
from solvers.labour.builder import as_schedule, makespan
from solvers.labour.evolution import evolve, packed
from solvers.labour.grid import Grid
from solvers.labour.improvement import longest_chain_first
from solvers.labour.network import Network, network
from solvers.labour.paced import justify_by
from solvers.labour.project import Project
from solvers.labour.prover import MOST_ENTRIES, Prover
from solvers.options import Progress, Seed, generator, no_progress, seconds, when_changed
from solvers.schedule import Schedule

# Effort is counted in moves and steps, not seconds, so that a proved answer does not depend on the machine.
_FIRST_MOVES_PER_JOB = 100
_MOST_MOVES_PER_JOB = 12_800
_FAR = 1.15
_STEPS_PER_SLICE = 500_000
_STEPS_PER_MOVE_AND_JOB = 2
# Smaller projects are mostly proved, and on larger ones a population has too few generations.
_FOR_EVOLUTION, _CHILDREN_PER_MOVE = range(65, 501), 2


def solve(
    jobs: Project, time_limit: float | None = 60, rng: Seed = None, progress: Progress = no_progress
) -> Schedule:
    """Heuristic and exact search in turns: the best schedule and bound in the time, optimal if they meet."""
    limit, draw, report = seconds(time_limit), generator(rng), when_changed(progress)
    _compile()
    began = time.monotonic()
    net = network(jobs)
    bound, best, prover = simple_bound(net), longest_chain_first(net, began + limit), None
    # Stop early enough for the closing justification, which costs about as much as the first schedule.
    deadline = began + limit - (time.monotonic() - began)
    below: Prover | None = None
    moves, words = _FIRST_MOVES_PER_JOB * len(jobs), packed(net) if len(jobs) in _FOR_EVOLUTION else None
    while makespan(net, best) > bound and time.monotonic() < deadline:
        if words:
            best = evolve(net, words, best, _CHILDREN_PER_MOVE * moves, bound, deadline, draw, report)
        else:
            best = anneal(net, best, moves, bound, deadline, draw, report)
        if makespan(net, best) == bound or time.monotonic() >= deadline:
            break
        prover = prover or _prover(net, bound, makespan(net, best) - 1, deadline)
        if prover:
            steps = _STEPS_PER_MOVE_AND_JOB * moves * len(jobs)
            # A bound far below the best schedule is refuted sooner on a short grid of its own.
            if len(jobs) < _FOR_EVOLUTION.start or makespan(net, best) < _FAR * bound:
                below = prover
            elif below is None or below.horizon < bound:
                below = Prover(net, Grid.within(net, bound, bound + bound // 100))
            best, bound = _narrow(net, below, best, bound, steps // 3, deadline, from_below=True)
            best, bound = _narrow(net, prover, best, bound, 2 * steps // 3, deadline, from_below=False)
            report(objective=int(makespan(net, best)), bound=int(bound))
        moves = min(2 * moves, _MOST_MOVES_PER_JOB * len(jobs))
    justify_by(net, best, began + limit)
    report(objective=int(makespan(net, best)), bound=int(bound))
    return as_schedule(net, best, bound)


def _prover(net: Network, bound: int, horizon: int, deadline: float) -> Prover | None:
    grid = Grid.within(net, bound, horizon)
    if grid.entries(net) <= MOST_ENTRIES:
        return Prover(net, grid)
    if math.isinf(deadline):
        raise DataError(
            "This project is too large for a proof, so the search would not end. Set a time_limit."
        )
    return None


def _narrow(
    net: Network, prover: Prover, best: Array, bound: int, steps: int, deadline: float, from_below: bool
) -> tuple[Array, int]:
    """Spend the steps on refuting the bound, or else on beating the best schedule."""
    stop = prover.work + steps
    prover.shorten(best, makespan(net, best))
    while bound <= prover.horizon and prover.work < stop and time.monotonic() < deadline:
        target = bound if from_below else makespan(net, best) - 1
        answer = prover.ask(target, min(_STEPS_PER_SLICE, stop - prover.work))
        if isinstance(answer, np.ndarray):
            best = answer
            prover.shorten(best, makespan(net, best))
        elif not answer:
            bound = target + 1
    return best, bound


@cache
def _compile() -> None:
    """Run every kernel once, so that compiling is not charged to the time limit."""
    net = network(Project([1, 1], [2, 2], 3))
    start = anneal(net, longest_chain_first(net), 1, 0, math.inf, np.random.default_rng(0))
    justify_by(net, start, math.inf)
    if words := packed(net):
        evolve(net, words, start, 1, 0, math.inf, np.random.default_rng(0))
    Prover(net, Grid.within(net, 1, 2)).ask(2, 1)
