"""`exact`: split the jobs into blocks, search each alone, and merge the blocks whose schedules collide.

Blocks solved alone give a lower bound for any split. So if their optimal schedules do not overlap,
together they are optimal.
"""

import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from solvers.compiled import kernel
from solvers.flowtime.layers import Block, search
from solvers.flowtime.preemptive import srpt
from solvers.flowtime.ticks import Ticks, in_ticks, reporter, schedule_fields
from solvers.jobs import Array, Jobs, require
from solvers.options import Progress, no_progress, seconds
from solvers.schedule import SearchedSchedule
from solvers.sequence import start_times

# Narrow searches prove most blocks, and give the full one (None) a schedule that is hard to beat.
WIDTHS = (8, 128, 2048, None)


@dataclass(eq=False)
class _Split:
    """Block b is order[edges[b] : edges[b + 1]]. It has been searched with the first effort[b] widths."""

    order: Array
    edges: Array
    bound: Array
    effort: Array


def exact(jobs: Jobs, time_limit: float | None = None, progress: Progress = no_progress) -> SearchedSchedule:
    """An optimal schedule, by dynamic programming with the SRPT bound, dominance rules and decomposition.

    After `time_limit` seconds it returns its best schedule and bound, which are no worse than `mpsw`'s.
    `nodes` counts the partial schedules that were bounded.
    """
    require(jobs, "flowtime.exact", "release")
    limit = seconds(time_limit)
    _compile()
    deadline = time.monotonic() + limit
    ticks = in_ticks(jobs)
    split = _busy_periods(ticks)
    best, least, nodes = split.order.copy(), _flow_time(ticks, split.order), 0
    report = reporter(jobs, ticks, progress)
    while split.bound.sum() < least and time.monotonic() < deadline:
        report(best, int(split.bound.sum()))
        nodes += _search_least_tried(ticks, split, deadline)
        if (flow := _flow_time(ticks, split.order)) < least:
            best, least = split.order.copy(), flow
        _merge_collisions(ticks, split)
    report(best, int(split.bound.sum()))
    return SearchedSchedule(**schedule_fields(jobs, ticks, best, int(split.bound.sum())), nodes=nodes)


def _busy_periods(ticks: Ticks) -> _Split:
    """Cut modified PSW's order wherever SRPT has finished all that was released."""
    completion = srpt(Jobs(ticks.processing, ticks.release)).completion
    order = np.argsort(completion)
    ends, release = completion[order], ticks.release[order]
    next_release = np.minimum.accumulate(release[::-1])[::-1]
    firsts = np.flatnonzero(np.append(True, ends[:-1] <= next_release[1:]))
    bound = np.add.reduceat(ends - release, firsts)
    return _Split(order, np.append(firsts, len(order)), bound, np.zeros_like(bound))


def _search_least_tried(ticks: Ticks, split: _Split, deadline: float) -> int:
    """Give the next width to the open blocks that have had the least effort, small ones first."""
    cost, _ = _run_alone(split.order, split.edges, ticks.processing, ticks.release)
    unproved = np.flatnonzero(split.bound < cost)
    due = unproved[split.effort[unproved] == split.effort[unproved].min(initial=len(WIDTHS))]
    nodes = 0
    for b in due[np.argsort(np.diff(split.edges)[due], kind="stable")]:
        if time.monotonic() >= deadline:
            break
        order = split.order[split.edges[b] : split.edges[b + 1]]
        members = np.sort(order)
        within = np.searchsorted(members, order)
        block = Block(ticks.processing[members], ticks.release[members], within, cost[b], split.bound[b])
        search(block, WIDTHS[split.effort[b]], deadline)
        order[:], split.bound[b] = members[block.order], block.bound
        split.effort[b] += 1
        nodes += block.nodes
    return nodes


def _merge_collisions(ticks: Ticks, split: _Split) -> None:
    _, end = _run_alone(split.order, split.edges, ticks.processing, ticks.release)
    apart = end[:-1] <= ticks.release[split.order[split.edges[1:-1]]]
    kept = np.flatnonzero(np.concatenate([[True], apart, [True]]))
    split.edges, split.bound = split.edges[kept], np.add.reduceat(split.bound, kept[:-1])
    split.effort = np.where(np.diff(kept) > 1, 0, split.effort[kept[:-1]])


def _flow_time(ticks: Ticks, order: Array) -> float:
    return start_times(order, ticks.processing, ticks.release)[1]


@kernel
def _run_alone(order: Array, edges: Array, processing: Array, release: Array) -> tuple[Array, Array]:
    """Each block's flow time and end, if it had the machine to itself."""
    cost, end = np.zeros(len(edges) - 1, np.int64), np.zeros(len(edges) - 1, np.int64)
    for block in range(len(cost)):
        for job in order[edges[block] : edges[block + 1]]:
            end[block] = max(end[block], release[job]) + processing[job]
            cost[block] += end[block] - release[job]
    return cost, end


@cache
def _compile() -> None:
    """Run every kernel once, so that compiling does not use up a time limit."""
    ticks = Ticks(np.array([2, 10]), np.array([1, 0]), np.arange(2), 0)
    split = _Split(np.arange(2), np.array([0, 2]), np.zeros(1, np.int64), np.zeros(1, np.int64))
    _search_least_tried(ticks, split, np.inf)
    for length in (1, 2**40):  # SRPT has one kernel for short jobs and one for long ones.
        srpt(Jobs([length]))
    _flow_time(ticks, split.order)
