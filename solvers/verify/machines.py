"""Feasibility on identical machines: release dates are kept, and no two jobs overlap."""

import numpy as np

from solvers.compiled import at, inner, kernel
from solvers.errors import CheckError
from solvers.jobs import Array, Jobs
from solvers.schedule import Schedule

# Real start times are sums, so they may be off by a few units in the last place.
ROUNDING = 8 * np.finfo(np.float64).eps


def feasible_starts(jobs: Jobs, schedule: Schedule) -> Array:
    """The schedule's start times as an array, once they are known to be feasible."""
    start = _per_job("start", schedule.start, len(jobs))
    machine = _per_job("machine", schedule.machine, len(jobs))
    # Seen as unsigned, a negative machine is too large.
    if machine.dtype.kind == "f" or machine.view(np.uint64).max() >= jobs.machines:
        raise CheckError(f"Machines must be integers from 0 to {jobs.machines - 1}.")
    exact = start.dtype.kind == jobs.processing.dtype.kind == "i"
    if exact and jobs.machines == 1 and _fits_timeline(start, jobs.processing, jobs.release):
        return start
    latest = start if exact else start + ROUNDING * np.abs(start)
    early = latest < jobs.release
    if early.any():
        job = early.argmax()
        raise CheckError(f"Job {job} starts at {start[job]}, before its release at {jobs.release[job]}.")
    moment = moments(jobs, start)
    order = np.argsort(moment) if jobs.machines == 1 else np.lexsort((moment, machine))
    first, second = order[:-1], order[1:]
    clash = (machine[first] == machine[second]) & (latest[second] - start[first] < jobs.processing[first])
    if clash.any():
        a, b = first[clash.argmax()], second[clash.argmax()]
        raise CheckError(
            f"Jobs {a} and {b} overlap on machine {machine[a]}: job {b} starts at {start[b]}, "
            f"and job {a} runs from {start[a]} to {start[a] + jobs.processing[a]}."
        )
    return start


def moments(jobs: Jobs, start: Array) -> Array:
    """A time within each job, to sort by. A real job may be so short that the next has the same start."""
    return start + jobs.processing / 2 if jobs.processing.dtype.kind == "f" else start


def _per_job(name: str, values: Array, n: int) -> Array:
    array = np.asarray(values)
    if array.shape != (n,) or array.dtype.kind not in "iuf":
        raise CheckError(f"`{name}` must hold one number for each of the {n} jobs.")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise CheckError(f"`{name}` of job {np.isfinite(array).argmin()} is not a finite number.")
    return array.astype(np.float64 if array.dtype.kind == "f" else np.int64, copy=False)


@kernel
def _fits_timeline(start: Array, processing: Array, release: Array) -> bool:
    """Prove feasibility without sorting, by marking one bit for each busy time unit.

    False means only "not proved": the schedule is infeasible, or its horizon is too long for this.
    """
    latest = longest = slack = 0
    for job in range(len(start)):
        latest, longest = max(latest, start[job]), max(longest, processing[job])
        slack = min(slack, max(start[job], -1) - release[job])
    if slack < 0 or max(latest, longest) > 1024 * len(start):
        return False
    busy, clashes = np.zeros((latest + longest) // 64 + 2, np.uint64), np.uint64(0)
    for job in range(len(start)):
        word, offset, left = start[job] >> 6, np.uint64(start[job] & 63), processing[job]
        while left > 64:
            clashes |= _occupy(busy, word, offset, 64)
            word, left = word + 1, left - 64
        clashes |= _occupy(busy, word, offset, left)
    return bool(clashes == 0)


@inner
def _occupy(busy: Array, word: int, offset: np.uint64, units: int) -> np.uint64:
    """Mark 1 to 64 units, and return those that were busy. Marking two words is quicker than a choice."""
    bits = ~np.uint64(0) >> np.uint64(64 - units)
    low, high = bits << offset, bits >> np.uint64(1) >> (np.uint64(63) - offset)
    first, second = busy[at(word)], busy[at(word + 1)]
    busy[at(word)], busy[at(word + 1)] = first | low, second | high
    return (first & low) | (second & high)
