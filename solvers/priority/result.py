"""A schedule with the total completion time of each class."""

from dataclasses import dataclass

import numpy as np

from solvers.jobs import Array, Jobs
from solvers.schedule import Schedule


@dataclass(frozen=True, eq=False, kw_only=True)
class PrioritySchedule(Schedule):
    """`class_totals[i]` sums the completion times of class `classes[i]`, for the classes that have jobs.

    `class_1_total` and `class_2_total` repeat two of them as scalars, and are 0 for an empty class.
    `spt_total` is the optimum without priorities, and `priority_cost` is objective / spt_total - 1.
    """

    classes: tuple[int, ...]
    class_totals: tuple[float, ...]
    class_1_total: float
    class_2_total: float
    spt_total: float
    priority_cost: float


def summarise(jobs: Jobs, order: Array, start: Array, machine: Array, least_total: bool) -> PrioritySchedule:
    """`order` lists the jobs class by class. `least_total` says that the objective is its own bound."""
    classes, firsts = np.unique(jobs.priority[order], return_index=True)
    sums = np.add.reduceat((start + jobs.processing)[order], firsts)
    totals = dict(zip(classes.tolist(), sums.tolist(), strict=True))
    objective = sums.sum().item()
    # Under SPT, the k-th round of jobs from the longest down counts k times. Only rounding can put it higher.
    repeats = np.arange(len(jobs))[::-1] // min(jobs.machines, len(jobs)) + 1
    spt_total = min((repeats * np.sort(jobs.processing)).sum().item(), objective)
    return PrioritySchedule(
        start,
        machine,
        objective,
        bound=objective if least_total else None,
        optimal=True,
        problem="priority",
        classes=tuple(totals),
        class_totals=tuple(totals.values()),
        class_1_total=totals.get(1, 0 * objective),
        class_2_total=totals.get(2, 0 * objective),
        spt_total=spt_total,
        priority_cost=(objective - spt_total) / spt_total,
    )
