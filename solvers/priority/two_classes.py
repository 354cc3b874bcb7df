"""Least total completion time when no job may precede one of higher priority on its machine."""

import numpy as np

from solvers.compiled import kernel
from solvers.errors import DataError
from solvers.jobs import Array, Jobs, require
from solvers.options import whole_number
from solvers.priority.column_program import low_counts, table_bytes
from solvers.priority.listing import class_order, first_free
from solvers.priority.result import PrioritySchedule, summarise


def two_class(jobs: Jobs, memory_limit: int = 10**9) -> PrioritySchedule:
    """Diamond's dynamic program: optimal, in O(n**2), for two classes that each machine serves in order.

    A table of more than `memory_limit` bytes is refused.
    """
    require(jobs, "priority.two_class", "priority", "machines")
    limit = whole_number("memory_limit (in bytes)", memory_limit)
    sizes = np.unique(jobs.priority, return_counts=True)[1].tolist()
    if len(sizes) > 2:
        raise DataError(
            f"two_class takes at most two classes, not {len(sizes)}. Merge some, or use hierarchical."
        )
    order, m = class_order(jobs), min(jobs.machines, len(jobs))
    if len(sizes) == 1 or m in (1, len(jobs)):
        # Nothing is left to trade between the classes, so the list rule is optimal and needs no table.
        return summarise(jobs, order, *first_free(order, jobs.processing, m), least_total=True)
    n_high, n_low = sizes
    needed = table_bytes(n_high, n_low, m)
    if needed > limit:
        raise DataError(
            f"The table needs {needed:.3g} bytes, and memory_limit is {limit:,}. Raise the limit, or use "
            "hierarchical, whose schedule keeps the same constraint."
        )
    times = jobs.processing[order]
    counts = low_counts(times[:n_high], times[n_high:], m)
    # Equation 5.17: in each column, the low-priority jobs take the first machines.
    machine = np.empty(len(jobs), np.int64)
    machine[order[:n_high][::-1]] = _ranges(counts, m - counts, n_high)
    machine[order[n_high:][::-1]] = _ranges(0 * counts, counts, n_low)
    return summarise(jobs, order, _starts(order, jobs.processing, machine, m), machine, least_total=True)


def _ranges(firsts: Array, lengths: Array, count: int) -> Array:
    """The first `count` numbers of the ranges first, first + 1, ... of these lengths, one after another."""
    ends, place = np.cumsum(lengths), np.arange(count)
    column = np.searchsorted(ends, place, side="right")
    return firsts[column] + place - (ends - lengths)[column]


@kernel
def _starts(order: Array, processing: Array, machine: Array, machines: int) -> Array:
    start, free = np.empty(len(order), processing.dtype), np.zeros(machines, processing.dtype)
    for job in order:
        start[job] = free[machine[job]]
        free[machine[job]] += processing[job]
    return start
