"""The price of each job: a first guess from a schedule, and the volume algorithm to improve it."""

import copy

import numpy as np

from solvers.jobs import Array

_LEAST_SHARE, _MOST_SHARE = 0.01, 0.1


def from_schedule(costs: Array, processing: Array, order: Array, ends: Array) -> Array:
    """What the schedule would save without each job: its own cost, and the delay to the rest of its
    busy period.
    """
    prices, delay, following = np.empty(len(order)), 0.0, -1
    for job in order[::-1].tolist():
        end = ends[job]
        delay, slope = delay * (end == following), costs[job, end] - costs[job, end - 1]
        prices[job] = costs[job, end] + processing[job] * (delay + slope / 2)
        delay, following = delay + slope, end - processing[job]
    return prices


class Ascent:
    """Steps from the best prices so far, along an average of the recent subgradients (Barahona and
    Anbil, 2000).
    """

    def __init__(self, prices: Array, processing: Array) -> None:
        self.best, self.bound = prices, -np.inf
        self._scale = processing / processing.mean() + 0.2  # A longer job's price is further off.
        self._direction: Array = np.zeros(len(prices))
        self._step, self._failures = 0.1, 0

    def resumed(self) -> "Ascent":
        """A copy for a tighter relaxation, which may allow longer steps."""
        other = copy.copy(self)
        other._step *= 3
        return other

    def trial(self, upper: float) -> Array:
        if not self._direction.any():
            return self.best
        along = self._scale * self._direction
        return self.best + self._step * (upper - self.bound) / (along @ self._direction) * along

    def tell(self, prices: Array, bound: float, path: Array) -> None:
        missing = 1.0 - np.bincount(path, minlength=len(prices))
        away = self._direction - missing
        share = np.clip(self._direction @ away / max(float(away @ away), 1e-12), _LEAST_SHARE, _MOST_SHARE)
        self._direction = missing if self.bound == -np.inf else self._direction - share * away
        if bound > self.bound:
            self._step = min(2.0, self._step * (1.1 if missing @ self._direction >= 0 else 1))
            self.best, self.bound, self._failures = prices, bound, 0
        elif (failures := self._failures + 1) < 10:
            self._failures = failures
        else:
            self._step, self._failures = self._step * 0.66, 0
