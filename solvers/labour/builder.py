"""The serial schedule builder, and the loops that search over its job lists.

A list names every job after its predecessors. The kernels call each other, so they share this file.
"""

import numpy as np

from solvers.compiled import inner, kernel, subroutine
from solvers.jobs import Array
from solvers.labour.network import Network
from solvers.schedule import Schedule


def build(net: Network, order: Array) -> Array:
    """Start each job of the list in turn, as early as the jobs before it allow."""
    start = np.zeros_like(order)
    place_rest(net, order, 0, start, int(net.duration.sum()))
    return start


@kernel
def place_rest(net: Network, order: Array, kept: int, start: Array, look_back: int) -> None:
    """Start all but the first `kept` jobs, none more than `look_back` before the schedule's end so far."""
    longest = 0
    for duration in net.duration:
        longest += duration
    _place(net, order, kept, start, _timeline(net, longest), longest, look_back)


def makespan(net: Network, start: Array) -> int:
    return int((start + net.duration).max())


def reflected(net: Network, start: Array) -> Array:
    """The same schedule with time running backwards."""
    return makespan(net, start) - start - net.duration


def as_schedule(net: Network, start: Array, bound: int) -> Schedule:
    length = makespan(net, start)
    return Schedule(
        start, np.zeros_like(start), length, bound=bound, optimal=length == bound, problem="labour"
    )


@subroutine
def _timeline(net: Network, length: int) -> Array:
    return np.empty((len(net.capacity), length), np.int32)


@inner
def _use(net: Network, job: int, time: int, free: Array, sign: int) -> None:
    for step in range(net.steps_at[job], net.steps_at[job + 1]):
        resource, begin, amount = net.steps[step, 0], time + net.steps[step, 1], sign * net.steps[step, 3]
        for unit in range(begin, begin + net.steps[step, 2]):
            free[resource, np.uint64(unit)] -= amount  # An unsigned index needs no test for wrapping round.


@inner
def _earliest(net: Network, job: int, start: Array, free: Array, time: int, latest: int) -> int:
    """The first time from `time` on at which `job` fits, or a time after `latest`."""
    for i in range(net.before_at[job], net.before_at[job + 1]):
        time = max(time, start[net.before[i]] + net.duration[net.before[i]])
    step = net.steps_at[job]
    while step < net.steps_at[job + 1] and time <= latest:
        resource, begin, amount = net.steps[step, 0], time + net.steps[step, 1], net.steps[step, 3]
        # From the step's end, because the last shortage rules out the most starts.
        unit = begin + net.steps[step, 2] - 1
        while unit >= begin and free[resource, np.uint64(unit)] >= amount:
            unit -= 1
        if unit < begin:
            step += 1
        else:
            time += unit - begin + 1
            step = net.steps_at[job]
    return time


@inner
def _refill(net: Network, free: Array, length: int) -> None:
    for resource in range(len(net.capacity)):
        free[resource, :length] = net.capacity[resource]


@inner
def _place(
    net: Network, order: Array, kept: int, start: Array, free: Array, limit: int, look_back: int
) -> int:
    """Rebuild all but the first `kept` jobs. Returns the makespan, or limit + 1 if it would be more."""
    _refill(net, free, limit)
    end = 0
    for position in range(len(order)):
        job = order[position]
        latest = limit - net.tail[job]
        if position >= kept:
            start[job] = _earliest(net, job, start, free, max(0, end - look_back), latest)
        if start[job] > latest:
            return limit + 1
        _use(net, job, start[job], free, 1)
        end = max(end, start[job] + net.duration[job])
    return end


@kernel
def justify(net: Network, order: Array, movers: Array, start: Array, length: int) -> None:
    """Move each of `movers` in turn to its earliest start while all others stay, so that none is delayed."""
    free = _timeline(net, length)
    _place(net, order, len(order), start, free, length, length)
    for job in movers:
        _use(net, job, start[job], free, -1)
        start[job] = _earliest(net, job, start, free, 0, start[job])
        _use(net, job, start[job], free, 1)


@inner
def _copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inner
def _reach(net: Network, order: Array, position: int) -> tuple[int, int]:
    """The first and last positions that the job at `position` may take."""
    job, first, last = order[position], 0, len(order) - 1
    for i in range(net.before_at[job], net.before_at[job + 1]):
        for other in range(position - 1, first - 1, -1):
            if order[other] == net.before[i]:
                first = other + 1
                break
    for i in range(net.after_at[job], net.after_at[job + 1]):
        for other in range(position + 1, last + 1):
            if order[other] == net.after[i]:
                last = other - 1
                break
    return first, last


@inner
def _move(order: Array, source: int, target: int) -> None:
    job = order[source]
    for i in range(source, target):
        order[i] = order[i + 1]
    for i in range(source, target, -1):
        order[i] = order[i - 1]
    order[target] = job


@kernel
def reinsert(net: Network, order: Array, start: Array, length: int, position: int) -> int:
    """Move the job at `position` to the first place that shortens the schedule. Returns the makespan."""
    free, trial = _timeline(net, length), np.empty_like(start)
    first, last = _reach(net, order, position)
    for target in range(first, last + 1):
        _move(order, position, target)
        _copy(start, trial)
        shorter = _place(net, order, min(position, target), trial, free, length - 1, length)
        if shorter < length:
            _copy(trial, start)
            return shorter
        _move(order, target, position)
    return length


@kernel
def wander(net: Network, order: Array, start: Array, best: Array, moves: Array, bound: int) -> None:
    """Try random moves on `order` and `start`, and keep the shortest schedule in `best`.

    A move is two uniform draws, for the job and its new place, and the rise in makespan that it may cause.
    """
    length = shortest = longest = 0
    for job in range(len(order)):
        length = max(length, start[job] + net.duration[job])
        shortest = max(shortest, best[job] + net.duration[job])
        longest += net.duration[job]
    free, trial = _timeline(net, longest), np.empty_like(start)
    for move in range(len(moves)):
        if shortest <= bound:
            return
        position = int(moves[move, 0] * len(order))
        first, last = _reach(net, order, position)
        target = first + int(moves[move, 1] * (last - first + 1))
        if target == position:
            continue
        limit = min(longest, length + int(moves[move, 2]))
        _move(order, position, target)
        _copy(start, trial)
        result = _place(net, order, min(position, target), trial, free, limit, limit)
        if result > limit:
            _move(order, target, position)
            continue
        length = result
        _copy(trial, start)
        if length < shortest:
            shortest = length
            _copy(start, best)
