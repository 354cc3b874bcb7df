"""Kernels that always run the densest released job, where density is weight over processing time.

They take jobs in order of release. Of two equally dense jobs, the one at the earlier position runs first.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled import inner, kernel
from solvers.jobs import Array
from solvers.weighted.instance import Instance


class Pieces(NamedTuple):
    """A preemptive schedule in order of time. `left` is the job's remaining time after the piece."""

    job: Array
    end: Array
    length: Array
    left: Array


@kernel
def densest_first(instance: Instance) -> Array:
    """The order of the jobs when none is ever interrupted."""
    processing, release, weight = instance
    n = len(processing)
    order, keys, waiting = np.empty(n, np.int64), np.empty(n), np.empty(n, np.int64)
    time, size, arrived = 0.0, 0, 0
    for position in range(n):
        if size == 0:
            time = max(time, release[arrived])
        while arrived < n and release[arrived] <= time:
            size = _push(keys, waiting, size, weight[arrived] / processing[arrived], arrived)
            arrived += 1
        order[position] = waiting[0]
        time += processing[waiting[0]]
        size = _pop(keys, waiting, size)
    return order


@kernel
def split_jobs(instance: Instance, shift_weight: bool) -> tuple[float, Pieces]:
    """Cut the running job whenever a denser one arrives. Returns a lower bound and the pieces.

    A piece pays its share of the job's weight for the flow time that the job would have if it ran on to
    its end. Shares follow length, unless `shift_weight` moves weight from the piece to the job's rest.
    The schedule stays optimal for its pieces, and the bound valid, while no piece is less dense than any
    later piece of another job that is waiting at the time. That sets a floor for the density of the cut
    piece, and a ceiling for that of the rest.
    """
    processing, release, weight = instance
    n = len(processing)
    pieces = Pieces(np.empty(2 * n, np.int64), np.empty(2 * n), np.empty(2 * n), np.empty(2 * n))
    keys, waiting = np.empty(n), np.empty(n, np.int64)
    time_left, weight_left = processing.copy(), weight.copy()
    ceiling, waiting_since = np.full(n, np.inf), np.empty(n, np.int64)
    # The pieces that are less dense than all after them: bisection finds the least since any moment.
    low_piece, low_density = np.empty(2 * n, np.int64), np.empty(2 * n)
    time = bound = 0.0
    size = arrived = count = lows = 0
    while size > 0 or arrived < n:
        if size == 0:
            time = max(time, release[arrived])
        while arrived < n and release[arrived] <= time:
            size = _push(keys, waiting, size, weight[arrived] / processing[arrived], arrived)
            waiting_since[arrived] = count
            arrived += 1
        job, density = waiting[0], keys[0]
        size = _pop(keys, waiting, size)

        length, share = time_left[job], weight_left[job]
        end, rival = time + length, arrived
        while rival < n and release[rival] - time < length:
            if weight[rival] / processing[rival] > density:
                end, length = release[rival], release[rival] - time
            rival += 1
        while arrived < n and release[arrived] < end:
            size = _push(keys, waiting, size, weight[arrived] / processing[arrived], arrived)
            waiting_since[arrived] = count
            arrived += 1

        rest = time_left[job] - length
        if rest > 0:
            rest_density = density
            if shift_weight:
                low = _bisect(low_piece, lows, waiting_since[job])
                if low < lows:
                    ceiling[job] = min(ceiling[job], low_density[low])
                floor = keys[0] if size > 0 else 0.0
                rest_density = max(density, min(ceiling[job], (share - floor * length) / rest))
                density = max(floor, density - (rest_density - density) * rest / length)
                waiting_since[job] = count + 1
            share = min(share, density * length)
            size = _push(keys, waiting, size, rest_density, job)
        if shift_weight:
            while lows > 0 and low_density[lows - 1] >= density:
                lows -= 1
            low_piece[lows], low_density[lows] = count, density
            lows += 1

        bound += share * ((time - release[job]) + time_left[job])
        time, time_left[job], weight_left[job] = end, rest, weight_left[job] - share
        pieces.job[count], pieces.end[count], pieces.length[count], pieces.left[count] = (
            job,
            end,
            length,
            rest,
        )
        count += 1
    return bound, Pieces(pieces.job[:count], pieces.end[:count], pieces.length[:count], pieces.left[:count])


@inner
def _bisect(values: Array, size: int, target: int) -> int:
    low = 0
    while low < size:
        middle = (low + size) >> 1
        if values[middle] < target:
            low = middle + 1
        else:
            size = middle
    return low


@inner
def _before(key: float, job: int, other_key: float, other_job: int) -> bool:
    return (key > other_key) | ((key == other_key) & (job < other_job))


@inner
def _push(keys: Array, jobs: Array, size: int, key: float, job: int) -> int:
    """Add a job to the binary heap, and return its new size."""
    slot = size
    while slot > 0:
        parent = (slot - 1) >> 1
        if not _before(key, job, keys[parent], jobs[parent]):
            break
        keys[slot], jobs[slot] = keys[parent], jobs[parent]
        slot = parent
    keys[slot], jobs[slot] = key, job
    return size + 1


@inner
def _pop(keys: Array, jobs: Array, size: int) -> int:
    """Drop the root of the heap, and return its new size."""
    size -= 1
    key, job = keys[size], jobs[size]
    slot, child = 0, 1
    while child < size:
        child += _before(keys[child + 1], jobs[child + 1], keys[child], jobs[child])
        if not _before(keys[child], jobs[child], key, job):
            break
        keys[slot], jobs[slot] = keys[child], jobs[child]
        slot, child = child, 2 * child + 1
    keys[slot], jobs[slot] = key, job
    return size
