"""Three classic rules, each in O(n log n)."""

import heapq

import numpy as np

from solvers.compiled import kernel
from solvers.jobs import Array, Jobs, require
from solvers.schedule import Schedule
from solvers.sequence import start_times


def spt(jobs: Jobs) -> Schedule:
    """Shortest processing time first, waiting for each job's release: optimal if all releases are equal.

    Ties go to the earlier release, then to the earlier job.
    """
    require(jobs, "flowtime.spt", "release")
    return in_order(jobs, np.lexsort((jobs.release, jobs.processing)))


def est(jobs: Jobs) -> Schedule:
    """Earliest start time: run the shortest released job and never wait. Within a factor O(n) of optimal.

    Ties go to the earlier release, then to the earlier job.
    """
    require(jobs, "flowtime.est", "release")
    return _dispatch(jobs, may_wait=False)


def ect(jobs: Jobs) -> Schedule:
    """Earliest completion time: run the job that can end first. Within a factor O(n) of optimal.

    That job may not be released yet. Ties go to the earlier release, then to the earlier job.
    """
    require(jobs, "flowtime.ect", "release")
    return _dispatch(jobs, may_wait=True)


def in_order(jobs: Jobs, order: Array) -> Schedule:
    start, flow = start_times(order, jobs.processing, jobs.release)
    return Schedule(start, np.zeros(len(jobs), np.int64), flow)


def _dispatch(jobs: Jobs, may_wait: bool) -> Schedule:
    by_release = np.argsort(jobs.release, kind="stable")
    processing, release = jobs.processing[by_release], jobs.release[by_release]
    by_end = np.argsort(release + processing, kind="stable") if may_wait else by_release[:0]
    return in_order(jobs, by_release[_greedy_order(processing, release, by_end)])


@kernel
def _greedy_order(processing: Array, release: Array, by_end: Array) -> Array:
    """Jobs are sorted by release. `by_end` lists those worth waiting for, by release + processing time."""
    n = len(processing)
    order, done = np.empty(n, np.int64), np.zeros(n, np.bool_)
    waiting = [(processing[0], 0)]
    time, arrived, soonest = release[0], 1, 0
    for position in range(n):
        while not waiting or done[waiting[0][1]] or (arrived < n and release[arrived] <= time):
            if waiting and done[waiting[0][1]]:
                heapq.heappop(waiting)
            else:
                time = max(time, release[arrived])
                heapq.heappush(waiting, (processing[arrived], arrived))
                arrived += 1
        job = waiting[0][1]
        while soonest < len(by_end) and by_end[soonest] < arrived:
            soonest += 1
        if soonest < len(by_end):
            coming = by_end[soonest]
            if release[coming] + processing[coming] < time + processing[job]:
                job = coming
        order[position], done[job] = job, True
        time = max(time, release[job]) + processing[job]
    return order
