"""The Boltzmann machine of the 0-1 form: one unit for each job, on where the job is late.

The connection strengths are never stored. With the jobs in outward order, the input to a unit depends on
two sums: late minus early time inside it, and late minus early weight outside it. Two Fenwick trees hold
them, so a trial takes O(log n) and the machine O(n) memory.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.compiled import inner, kernel, subroutine
from solvers.jobs import Array


class Chain(NamedTuple):
    """What one Markov chain saw. `mean` and `deviation` describe the objective over the visited states."""

    mean: float
    deviation: float
    decreases: int
    increases: int
    total_increase: float


class Machine:
    """A configuration that starts at random, and the best one that it has visited."""

    def __init__(self, processing: Array, weight: Array, rng: np.random.Generator) -> None:
        self._processing, self._weight, self._rng = processing, weight, rng
        self._late = rng.random(len(processing)) < 0.5
        self.best = self._late.copy()
        self.lowest = math.inf

    def run(self, temperature: float, trials: int) -> Chain:
        """Propose `trials` random moves, and accept an increase D with probability exp(-D / temperature)."""
        units = self._rng.integers(len(self._late), size=trials)
        thresholds = temperature * self._rng.standard_exponential(trials)
        self.lowest, seen = _chain(
            self._processing, self._weight, self._late, self.best, self.lowest, units, thresholds
        )
        return Chain(*seen)


@kernel
def _chain(
    processing: Array, weight: Array, late: Array, best: Array, lowest: float, units: Array, thresholds: Array
) -> tuple[float, tuple[float, float, int, int, float]]:
    n = len(late)
    # Rebuilt for every chain, so that rounding errors cannot pile up.
    inner_time, outer_weight, first = _load(processing, weight, late)
    if first < lowest:
        lowest = first
        _copy(late, best)
    drift = total = squares = total_increase = 0.0
    decreases = increases = 0
    for trial in range(len(units)):
        job = units[trial]
        sign = -1.0 if late[job] else 1.0
        change = sign * (
            weight[job] * (_prefix(inner_time, job) + processing[job])
            + processing[job] * _prefix(outer_weight, n - 1 - job)
        )
        if change > 0:
            increases += 1
            total_increase += change
        elif change < 0:
            decreases += 1
        if change <= thresholds[trial]:
            late[job] = not late[job]
            _add(inner_time, job, 2 * sign * processing[job])
            _add(outer_weight, n - 1 - job, 2 * sign * weight[job])
            drift += change
            if first + drift < lowest:
                lowest = first + drift
                _copy(late, best)
        total += drift
        squares += drift * drift
    mean = total / len(units)
    deviation = math.sqrt(max(0.0, squares / len(units) - mean * mean))
    return lowest, (first + mean, deviation, decreases, increases, total_increase)


@subroutine
def _load(processing: Array, weight: Array, late: Array) -> tuple[Array, Array, float]:
    """The two trees and the objective of a configuration. The weights' tree counts from the outside."""
    n = len(late)
    inner_time, outer_weight = np.zeros(n), np.zeros(n)
    early_time = late_time = objective = 0.0
    for job in range(n):
        sign = 1.0 if late[job] else -1.0
        _add(inner_time, job, sign * processing[job])
        _add(outer_weight, n - 1 - job, sign * weight[job])
        if late[job]:
            late_time += processing[job]
            objective += weight[job] * late_time
        else:
            objective += weight[job] * early_time
            early_time += processing[job]
    return inner_time, outer_weight, objective


@inner
def _add(tree: Array, index: int, amount: float) -> None:
    while index < len(tree):
        tree[index] += amount
        index |= index + 1


@inner
def _prefix(tree: Array, count: int) -> float:
    total = 0.0
    while count > 0:
        total += tree[count - 1]
        count &= count - 1
    return total


@inner
def _copy(source: Array, target: Array) -> None:
    # A slice assignment takes Numba seconds to compile.
    for i in range(len(source)):
        target[i] = source[i]
