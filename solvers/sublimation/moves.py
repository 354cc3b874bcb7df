"""Local search on the order of jobs with costs w max(0, C - d): moving a job, and exchanging two."""

import time
from typing import NamedTuple

import numpy as np

from solvers.compiled import at, inner, kernel
from solvers.jobs import Array

_FAR, _NEAR = 100, 20  # places that a job may move in a full descent, and after a kick
_KICK_MOVES, _KICK_SPANS = 4, (6, 10, 20)
_POSITIONS_PER_CALL = 500  # Then the clock and Ctrl-C are heard.


class Dated(NamedTuple):
    """All float64, so that there is one compilation."""

    processing: Array
    release: Array
    weight: Array
    due: Array


def descended(jobs: Dated, order: Array, deadline: float) -> Array:
    """An order that no single move improves, or as far as the time allows."""
    order, restless = order.copy(), np.ones(len(order), bool)
    _settle(jobs, order, restless, _FAR, deadline)
    return order


def perturbed(jobs: Dated, order: Array, kicks: int, rng: np.random.Generator, deadline: float) -> Array:
    """Iterated descent: shuffle a few neighbours, descend, and go on from there unless that is worse."""
    best = descended(jobs, order, deadline)
    least, n = total_cost(jobs, best), len(order)
    for kick in range(kicks):
        if least == 0 or time.monotonic() >= deadline:
            break
        places = (
            rng.integers(n) + rng.integers(_KICK_SPANS[kick % len(_KICK_SPANS)], size=(_KICK_MOVES, 2))
        ) % n
        order, restless = best.copy(), np.zeros(n, bool)
        for a, b in places.tolist():
            order[a], order[b] = order[b], order[a]
        restless[order[places]] = True
        _settle(jobs, order, restless, _NEAR, deadline)
        if (cost := total_cost(jobs, order)) <= least:
            best, least = order, cost
    return descended(jobs, best, deadline) if kicks else best


def _settle(jobs: Dated, order: Array, restless: Array, reach: int, deadline: float) -> None:
    while restless.any() and time.monotonic() < deadline:
        _improve(jobs, order, restless, reach, _POSITIONS_PER_CALL)


@kernel
def total_cost(jobs: Dated, order: Array) -> float:
    clock = total = 0.0
    for job in order:
        clock, total = _after(jobs, job, clock, total)
    return total


@inner
def _after(jobs: Dated, job: int, clock: float, total: float) -> tuple[float, float]:
    clock = max(clock, jobs.release[at(job)]) + jobs.processing[at(job)]
    return clock, total + jobs.weight[at(job)] * max(0.0, clock - jobs.due[at(job)])


@inner
def _gain(
    jobs: Dated, order: Array, ends: Array, totals: Array, stop: int, clock: float, total: float
) -> float:
    """Of an order that has reached `clock` and `total` at position `stop`, and is as before from there on."""
    while stop < len(order) and clock != ends[at(stop)]:
        if clock > ends[at(stop)] and total >= totals[at(stop)]:
            break
        clock, total = _after(jobs, order[at(stop)], clock, total)
        stop += 1
    return totals[stop] - total


@kernel
def _improve(jobs: Dated, order: Array, restless: Array, reach: int, tries: int) -> None:
    """Give each restless job its best move. Those near a change become restless again."""
    n = len(order)
    ends, totals, stale = np.zeros(n + 1), np.zeros(n + 1), 0
    for here in range(n):
        job = order[here]
        if not restless[job] or tries == 0:
            continue
        for i in range(stale, n):
            ends[i + 1], totals[i + 1] = _after(jobs, order[i], ends[i], totals[i])
        restless[job], tries, stale = False, tries - 1, n
        best, target, swaps = 1e-12 * totals[n], -1, False
        for there in range(max(0, here - reach), min(n, here + reach + 1)):
            low, high = min(here, there), max(here, there)
            for swap in range(2 if high - low > 1 else high - low):
                # The job that comes first in the changed stretch must not wait for its release beyond the
                # stretch.
                leader = order[high] if swap or there < here else order[low + 1]
                if jobs.release[leader] >= ends[high + 1]:
                    continue
                clock, total = _after(jobs, leader, ends[low], totals[low])
                first, stop = (
                    (low + 1, high) if swap else (low, high) if there < here else (low + 2, high + 1)
                )
                for i in range(first, stop):
                    clock, total = _after(jobs, order[at(i)], clock, total)
                if swap or there > here:
                    clock, total = _after(jobs, order[low], clock, total)
                gain = _gain(jobs, order, ends, totals, high + 1, clock, total)
                if gain > best:
                    best, target, swaps = gain, there, swap == 1
        if target >= 0:
            step = 1 if target > here else -1
            if swaps:
                order[here] = order[target]
            for i in range(here, here if swaps else target, step):
                order[i] = order[i + step]
            order[target], stale = job, min(here, target)
            for i in range(max(0, stale - 1), min(n, max(here, target) + 2)):
                restless[order[i]] = True
