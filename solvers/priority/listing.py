"""List scheduling by class, and by processing time within a class (Diamond, chapter 4)."""

import numpy as np

from solvers.compiled import inner, kernel
from solvers.jobs import Array, Jobs, require
from solvers.priority.result import PrioritySchedule, summarise


def hierarchical(jobs: Jobs) -> PrioritySchedule:
    """The hierarchical SPT rule: optimal for class 1's total completion time, then class 2's, and so on.

    It takes O(n log n). `optimal` refers to that ranking of the class totals, not to their sum.
    """
    require(jobs, "priority.hierarchical", "priority", "machines")
    order = class_order(jobs)
    start, machine = first_free(order, jobs.processing, min(jobs.machines, len(jobs)))
    return summarise(jobs, order, start, machine, least_total=False)


def class_order(jobs: Jobs) -> Array:
    """The jobs by priority, then from short to long, then by index."""
    return np.lexsort((jobs.processing, jobs.priority))


@kernel
def first_free(order: Array, processing: Array, machines: int) -> tuple[Array, Array]:
    """Give each job in turn to the machine that is free first, the lowest on a tie: (starts, machines)."""
    start, machine = np.empty(len(order), processing.dtype), np.empty(len(order), np.int64)
    free, heap = np.zeros(machines, processing.dtype), np.arange(machines)
    for job in order:
        chosen = heap[0]
        start[job], machine[job] = free[chosen], chosen
        free[chosen] += processing[job]
        hole, child = 0, 1
        while child < machines:
            if child + 1 < machines and _sooner(free, heap[child + 1], heap[child]):
                child += 1
            if _sooner(free, chosen, heap[child]):
                break
            heap[hole] = heap[child]
            hole, child = child, 2 * child + 1
        heap[hole] = chosen
    return start, machine


@inner
def _sooner(free: Array, a: int, b: int) -> bool:
    return free[a] < free[b] or (free[a] == free[b] and a < b)
