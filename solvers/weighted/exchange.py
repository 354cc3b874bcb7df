"""Kernels that exchange two or three jobs of a sequence, and keep each exchange that lowers the cost.

An exchange shifts the stretches of jobs between and after its positions. A stretch's cost is convex in its
shift, so a tangent bounds the change from below in O(1). Only exchanges that pass this test are costed.
"""

from typing import Any

import numpy as np

from solvers.compiled import inner, kernel
from solvers.jobs import Array
from solvers.weighted.instance import Instance

# One record for each position. A delay passes on undiminished up to the next idle time. An advance cannot
# pass `next_held`, the first job from here on that starts at its release. The `weight_before` of those two
# places is copied here, because a kernel that takes only records runs without any reference counting.
_JOB = ("processing", "release", "weight", "start")
_SUMS = ("time_before", "weight_before", "weight_before_idle", "weight_before_held")
_POSITION = np.dtype([(name, float) for name in _JOB + _SUMS] + [("next_held", np.int64), ("job", np.int64)])


def timeline(instance: Instance, order: Array) -> Array:
    """The records of `order`, and one more that stands for the end."""
    n = len(order)
    line = np.zeros(n + 1, _POSITION)
    line["processing"][:n], line["release"][:n], line["weight"][:n] = instance.take(order)
    line["job"][:n] = order
    line["next_held"][n], line["weight_before_idle"][n], line["weight_before_held"][n] = n, np.inf, np.inf
    _retime(line, 0, n - 1)
    return line


@kernel
def sweep_pairs(line: Array, first: int, stop: int, reach: int, tolerance: float) -> int:
    """Try every pair that begins in [first, stop), and count the exchanges made."""
    n, moves = len(line) - 1, 0
    for i in range(first, stop):
        free = _free_at(line, i)
        for k in range(i + 1, min(i + reach + 1, n)):
            time, front = _estimate(free, line[k], line[i + 1], line[k - 1], i + 1, k)
            time, back = _estimate(time, line[i], line[k + 1], line[n - 1], k + 1, n)
            if front + back < -tolerance:
                moves += _try(line, i, k, k, k, i, i, tolerance)
    return moves


@kernel
def sweep_triples(line: Array, first: int, stop: int, reach: int, tolerance: float) -> int:
    """Try both rotations of every triple that begins in [first, stop), and count the exchanges made."""
    n, moves = len(line) - 1, 0
    for i in range(first, stop):
        free = _free_at(line, i)
        for k in range(i + 2, min(i + reach + 1, n)):
            for j in range(i + 1, k):
                for turn in range(2):
                    a, b, c = (j, k, i) if turn else (k, i, j)
                    time, front = _estimate(free, line[a], line[i + 1], line[j - 1], i + 1, j)
                    time, middle = _estimate(time, line[b], line[j + 1], line[k - 1], j + 1, k)
                    time, back = _estimate(time, line[c], line[k + 1], line[n - 1], k + 1, n)
                    if front + middle + back < -tolerance:
                        moves += _try(line, i, j, k, a, b, c, tolerance)
    return moves


@kernel
def try_pairs(line: Array, firsts: Array, seconds: Array, tolerance: float) -> None:
    n = len(line) - 1
    for pair in range(len(firsts)):
        i, k = firsts[pair], seconds[pair]
        time, change = _estimate(_free_at(line, i), line[k], line[i + 1], line[k - 1], i + 1, k)
        if change + _estimate(time, line[i], line[k + 1], line[n - 1], k + 1, n)[1] < -tolerance:
            _try(line, i, k, k, k, i, i, tolerance)


@inner
def _free_at(line: Array, position: int) -> float:
    return line[position - 1].start + line[position - 1].processing if position > 0 else 0.0


@inner
def _estimate(time: float, moved: Any, head: Any, last: Any, first: int, stop: int) -> tuple[float, float]:
    """Lower bounds on the end and the added cost when `moved` runs ahead of the positions [first, stop).

    `head` and `last` are the records at the two ends of that stretch.
    """
    time = max(time, moved.release)
    change = moved.weight * (time - moved.start)
    time += moved.processing
    if first < stop:
        time = max(time, head.release)
        shift = time - head.start
        reached = head.weight_before_idle if shift >= 0 else head.weight_before_held
        change += shift * (min(reached, last.weight_before + last.weight) - head.weight_before)
        earliest = last.start if shift >= 0 or head.next_held < stop else last.release
        time = max(time + (last.time_before - head.time_before), earliest) + last.processing
    return time, change


@inner
def _try(line: Array, i: int, j: int, k: int, a: int, b: int, c: int, tolerance: float) -> bool:
    """Give positions i < j <= k the jobs at a, b and c, if that pays. A pair has j = k."""
    time, change = _free_at(line, i), 0.0
    for position in range(i, len(line) - 1):
        moved = line[c if position == k else a if position == i else b if position == j else position]
        time = max(time, moved.release)
        if position > k and time == moved.start:
            break
        change += moved.weight * (time - moved.start)
        time += moved.processing
    if change >= -tolerance:
        return False
    _swap(line[i], line[a])
    if j < k:
        _swap(line[j], line[k])
    _retime(line, i, k)
    return True


@inner
def _swap(one: Any, other: Any) -> None:
    one.job, other.job = other.job, one.job
    one.weight, other.weight = other.weight, one.weight
    one.release, other.release = other.release, one.release
    one.processing, other.processing = other.processing, one.processing


@kernel
def _retime(line: Array, first: int, last: int) -> None:
    """Mend the records after the jobs from `first` to `last` have changed, going no further than needed."""
    n = len(line) - 1
    time, position = _free_at(line, first), first
    while position < n and (position <= last or max(time, line[position].release) != line[position].start):
        here = line[position]
        here.start = max(time, here.release)
        time = here.start + here.processing
        position += 1
        line[position].time_before = here.time_before + here.processing
        line[position].weight_before = here.weight_before + here.weight
    while position > 0:
        position -= 1
        here, after = line[position], line[position + 1]
        old = (here.weight_before_idle, here.weight_before_held, here.next_held)
        idle, held = after.start > here.start + here.processing, here.start == here.release
        here.weight_before_idle = after.weight_before if idle else after.weight_before_idle
        here.weight_before_held = here.weight_before if held else after.weight_before_held
        here.next_held = position if held else after.next_held
        if position < first and old == (here.weight_before_idle, here.weight_before_held, here.next_held):
            break
