"""A population of schedules, for large projects in which each job's needs are constant.

A child keeps a window of one parent's job list and takes the rest from the other, and is justified both
ways. The population is a ring on which only neighbours mate, which keeps it varied. All resources of one time
unit share a machine word, each with a guard bit, so one subtraction tests them all.
"""

import time
from typing import NamedTuple

import numpy as np

from solvers.compiled import at, inner, kernel
from solvers.jobs import Array
from solvers.labour.builder import makespan
from solvers.labour.network import Network, ordered_by
from solvers.options import Progress, no_progress

_GENERATIONS, _NEIGHBOURS, _MUTATIONS = 1500, 8, 2
_MOST_MEMBERS = 1000
_WORK_PER_CALL = 2**21  # children x jobs x mean duration: some milliseconds


class Packed(NamedTuple):
    """Row 0 of `links_at` and `links` lists the predecessors, and row 1 the successors."""

    duration: Array
    need: Array
    supply: int  # with the guard bits set
    guards: int
    links_at: Array
    links: Array


def packed(net: Network) -> Packed | None:
    """None if some need varies, or the resources do not fit in a word."""
    widths = [int(capacity).bit_length() + 1 for capacity in net.capacity]
    job = np.repeat(np.arange(len(net.duration)), np.diff(net.steps_at))
    if sum(widths) > 63 or (net.steps[:, 2] != net.duration[job]).any():
        return None
    shifts, need = np.cumsum([0, *widths]), np.zeros(len(net.duration), np.int64)
    np.add.at(need, job, net.steps[:, 3] << shifts[net.steps[:, 0]])
    guards = int((1 << shifts[1:] - 1).sum())
    links = np.stack([net.before_at, net.after_at]), np.stack([net.before, net.after])
    return Packed(net.duration, need, guards + int((net.capacity << shifts[:-1]).sum()), guards, *links)


def evolve(
    net: Network,
    jobs: Packed,
    best: Array,
    children: int,
    bound: int,
    deadline: float,
    rng: np.random.Generator,
    report: Progress = no_progress,
) -> Array:
    """The shortest schedule of a new population that has so many children, or `best` if none is shorter."""
    n, size = len(net.duration), min(max(4, children // _GENERATIONS), _MOST_MEMBERS)
    # The first member is a known order, from which the others are shuffled.
    orders = np.tile(ordered_by(net, -net.tail), (size, 1))
    starts, lengths = np.zeros((size, n), np.int64), np.full(size, 2**62)
    step, done = max(1, _WORK_PER_CALL // max(n, int(net.duration.sum()))), 0
    while done < children and makespan(net, best) > bound and time.monotonic() < deadline:
        draws = rng.random((min(step, children - done), 4 + 2 * _MUTATIONS))
        _breed(jobs, orders, starts, lengths, done, draws)
        done += len(draws)
        if lengths.min() < makespan(net, best):
            best = starts[lengths.argmin()].copy()
            report(objective=makespan(net, best), bound=int(bound))
    return best


@kernel
def _breed(jobs: Packed, orders: Array, starts: Array, lengths: Array, first: int, draws: Array) -> None:
    """Each member in turn has a child, which replaces it unless it is longer. Orders are sorted by start."""
    (size, n), horizon = orders.shape, jobs.duration.sum() + 1
    free, counts = np.full(horizon, jobs.supply), np.zeros(horizon + 1, np.int64)
    order, spare, start, part = np.empty((4, n), np.int64)
    for child in range(len(draws)):
        father, draw = (first + child) % size, draws[child]
        mother = (father + (1 + int(draw[0] * _NEIGHBOURS / 2)) * (1 if draw[1] < 0.5 else -1)) % size
        # The father's jobs keep their order within a window, and the others take the mother's.
        width = int(n * (0.2 + 0.6 * draw[2]))
        low = min(max(0, int(draw[3] * (n - width / 2) - width / 4)), n - width)
        for place in range(n):
            order[place] = orders[father, place]
            part[order[place]] = (place >= low) + (place >= low + width)
        before, after = 0, low + width
        for job in orders[mother]:
            if part[job] == 0:
                order[before], before = job, before + 1
            elif part[job] == 2:
                order[after], after = job, after + 1
        for move in range(_MUTATIONS):
            _shift(jobs, order, draw[4 + 2 * move], draw[5 + 2 * move])
        for move in range(2 * n if first + child < size else 0):  # A founder.
            _shift(jobs, order, (draw[0] + move * draw[2]) % 1, (draw[1] + move * move * draw[3]) % 1)
        length = _build(jobs, 0, order, start, free)
        for side in (1, 0):
            for job in range(n):
                start[job] = length - start[job] - jobs.duration[job]
            _sort(order[::-1], start, length, counts, spare)
            order, spare = spare, order
            length = _build(jobs, side, order, start, free)
        if length <= lengths[father]:
            _sort(order, start, length, counts, orders[father])
            starts[father], lengths[father] = start, length


@inner
def _build(jobs: Packed, side: int, order: Array, start: Array, free: Array) -> int:
    """The serial builder, forwards or on the mirrored project. It leaves `free` as it found it."""
    length = 0
    for job in order:
        time, duration, need = 0, jobs.duration[at(job)], jobs.need[at(job)]
        for link in range(jobs.links_at[side, job], jobs.links_at[side, job + 1]):
            other = at(jobs.links[side, at(link)])
            time = max(time, start[other] + jobs.duration[other])
        # From the end, since the last shortage rules out the most starts. Units below `known` have room.
        unit, known = time + duration - 1, time
        while unit >= known:
            if (free[at(unit)] - need) & jobs.guards == jobs.guards:
                unit -= 1
            else:
                known, time = time + duration, unit + 1
                unit = time + duration - 1
        for unit in range(time, time + duration):
            free[at(unit)] -= need
        start[at(job)], length = time, max(length, time + duration)
    for unit in range(length):
        free[unit] = jobs.supply
    return length


@inner
def _sort(order: Array, key: Array, largest: int, counts: Array, target: Array) -> None:
    """Stable, so that a milestone stays before its successors."""
    for value in range(largest + 2):
        counts[value] = 0
    for job in order:
        counts[key[job] + 1] += 1
    for value in range(largest):
        counts[value + 1] += counts[value]
    for job in order:
        target[counts[key[job]]] = job
        counts[key[job]] += 1


@inner
def _shift(jobs: Packed, order: Array, which: float, how_far: float) -> None:
    """Move one job up to a fifth of the list either way, but not past a job that it is linked to."""
    place, distance = int(which * len(order)), int((how_far - 0.5) * 0.4 * len(order))
    job, side = order[place], int(distance > 0)
    step = 2 * side - 1
    for _ in range(min(abs(distance), len(order) - 1 - place if side else place)):
        for link in range(jobs.links_at[side, job], jobs.links_at[side, job + 1]):
            if jobs.links[side, link] == order[place + step]:
                return
        order[place], order[place + step], place = order[place + step], job, place + step
