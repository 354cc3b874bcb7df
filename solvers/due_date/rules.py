"""Kanet's rule, and the local search of De, Ghosh and Wells."""

import math

import numpy as np

from solvers.compiled import kernel
from solvers.due_date.zero_one import build, outward_order
from solvers.errors import DataError
from solvers.jobs import Array, Jobs, require
from solvers.schedule import Schedule


def kanet(jobs: Jobs) -> Schedule:
    """Kanet's rule: optimal for equal weights, in O(n log n).

    From the longest job down, the jobs are early and late in turn.
    """
    require(jobs, "due_date.kanet", "weight")
    if jobs.weight.min() != jobs.weight.max():
        raise DataError("kanet needs equal weights. Leave out `weight`, or use exact or anneal.")
    longer_jobs = np.arange(len(jobs))[::-1]
    return build(jobs, np.argsort(jobs.processing, kind="stable"), longer_jobs % 2 == 1, math.inf)


def local_search(jobs: Jobs) -> Schedule:
    """De et al.'s local search: no job gains by changing sides, with no guarantee beyond that.

    It starts with every job early, and always moves the job that gains most.
    """
    require(jobs, "due_date.local_search", "weight")
    order = outward_order(jobs.processing, jobs.weight)
    kind = np.result_type(jobs.processing, jobs.weight)
    processing, weight = jobs.processing[order].astype(kind), jobs.weight[order].astype(kind)
    # With reals, a gain within rounding error could move one job back and forth for ever.
    noise = 4 * len(jobs) * math.ulp(1.0) if kind.kind == "f" else 0.0
    late = np.zeros(len(jobs), np.bool_)
    while _move_best(processing, weight, late, noise):
        pass
    return build(jobs, order, late)


@kernel
def _move_best(processing: Array, weight: Array, late: Array, noise: float) -> bool:
    """Move the job that gains most to the other side, in O(n). False if no job gains."""
    n = len(late)
    # cost[side, j]: what job j adds to the objective on that side, where 1 is late.
    cost = np.empty((2, n), processing.dtype)
    inner_time, outer_weight = np.zeros(2, processing.dtype), np.zeros(2, processing.dtype)
    for job in range(n):
        cost[0, job] = weight[job] * inner_time[0]
        cost[1, job] = weight[job] * (inner_time[1] + processing[job])
        inner_time[int(late[job])] += processing[job]
    best, best_gain = -1, processing[0] * 0
    for job in range(n - 1, -1, -1):
        side = int(late[job])
        here = cost[side, job] + processing[job] * outer_weight[side]
        gain = here - cost[1 - side, job] - processing[job] * outer_weight[1 - side]
        if gain >= best_gain and gain > noise * here:
            best, best_gain = job, gain
        outer_weight[side] += weight[job]
    if best >= 0:
        late[best] = not late[best]
    return best >= 0
