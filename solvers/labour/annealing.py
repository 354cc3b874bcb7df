"""Simulated annealing over job lists."""

import time

import numpy as np

from solvers.jobs import Array
from solvers.labour.builder import makespan, reflected, wander
from solvers.labour.network import Network, mirrored, ordered_by
from solvers.options import Progress, no_progress

# Temperatures, as fractions of the mean duration.
_HOT, _COLD = 0.2, 0.025
# A move rebuilds only what follows it, so time is turned round now and then to treat both ends alike.
_MOVES_PER_TURN = 2048
_SLICE_SECONDS = 0.02


def anneal(
    net: Network,
    start: Array,
    moves: int,
    bound: int,
    deadline: float,
    rng: np.random.Generator,
    report: Progress = no_progress,
) -> Array:
    """The shortest schedule met while cooling from `start`. It cools faster if the deadline demands it."""
    began, scale = time.monotonic(), float(net.duration.mean())
    facing, opposite = net, mirrored(net)
    order, start, best = ordered_by(net, start), start.copy(), start.copy()
    done, size = 0, 1
    while done < moves and makespan(net, best) > bound and (now := time.monotonic()) < deadline:
        count = min(size, moves - done, _MOVES_PER_TURN - done % _MOVES_PER_TURN)
        hurry = 2 * (now - began) / (deadline - began) - 1
        progress = np.maximum((done + np.arange(count)) / moves, hurry)
        draws = rng.random((count, 3))
        draws[:, 2] = -scale * _HOT * (_COLD / _HOT) ** progress * np.log1p(-draws[:, 2])
        wander(facing, order, start, best, draws, bound)
        # The size of a slice sets how soon the clock and Ctrl-C are heard, and changes no move.
        size = min(2 * size, _MOVES_PER_TURN) if time.monotonic() - now < _SLICE_SECONDS else (size + 1) // 2
        done += count
        report(objective=int(makespan(net, best)), bound=int(bound))
        if done % _MOVES_PER_TURN == 0:
            facing, opposite = opposite, facing
            start, best = reflected(net, start), reflected(net, best)
            order = ordered_by(facing, start)
    return best if facing is net else reflected(net, best)
