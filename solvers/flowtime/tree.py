"""The two published searches on the SPT bound: the KSA paper's, and Deogun's."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np

from solvers.flowtime.ticks import Ticks, in_ticks, reporter, schedule_fields
from solvers.flowtime.tree_kernels import BOUND, ITERATIONS, LEAST, NODES, OPEN, ROWS, best_first, depth_first
from solvers.jobs import Array, Jobs, require
from solvers.options import Progress, no_progress, seconds, switch
from solvers.schedule import SearchedSchedule
from solvers.sequence import start_times

MOST_NODES = 2**23  # 400 MB.


@dataclass(frozen=True, eq=False, kw_only=True)
class DeogunSchedule(SearchedSchedule):
    """`iterations` counts the nodes that were expanded, and `partitions` the parts that were solved alone.

    `blocks` counts the SPT schedule's runs without idle time, which the paper's tables call partitions.
    """

    iterations: int
    partitions: int
    blocks: int


@dataclass(frozen=True, eq=False)
class _Outcome:
    order: Array
    bound: int
    nodes: int = 0
    iterations: int = 0


def spt_branch_and_bound(
    jobs: Jobs, time_limit: float | None = None, progress: Progress = no_progress
) -> SearchedSchedule:
    """An optimal schedule, by the KSA paper's depth-first search on the SPT bound, with no dominance rule.

    The bound ignores release dates, so this is quick only where they all fall early. After `time_limit`
    seconds, or with 2**23 nodes in memory, it returns its best schedule and bound.
    """
    require(jobs, "flowtime.spt_branch_and_bound", "release")
    limit = seconds(time_limit)
    _compile(depth_first)
    deadline = time.monotonic() + limit
    ticks = in_ticks(jobs)
    report, least = reporter(jobs, ticks, progress), int(ticks.processing.sum())
    found = _explore(depth_first, ticks.processing, ticks.release, deadline, lambda best: report(best, least))
    report(found.order, found.bound)
    return SearchedSchedule(**schedule_fields(jobs, ticks, found.order, found.bound), nodes=1 + found.nodes)


def deogun(
    jobs: Jobs, partition: bool = True, time_limit: float | None = None, progress: Progress = no_progress
) -> DeogunSchedule:
    """An optimal schedule, by Deogun's partitioning and best-first branch and bound.

    It cuts only where the paper's Corollary 2.1 allows, and nowhere with `partition=False`. After
    `time_limit` seconds, or with 2**23 nodes in memory, it returns its best schedule and bound.
    """
    require(jobs, "flowtime.deogun", "release")
    partition = switch("partition", partition)
    limit = seconds(time_limit)
    _compile(best_first)
    deadline = time.monotonic() + limit
    ticks = in_ticks(jobs)
    order = np.arange(len(jobs))
    start, _ = start_times(order, ticks.processing, ticks.release)
    opens_block, opens_part = _openings(ticks, start)
    edges = [0, *(1 + np.flatnonzero(opens_part[1:] & partition)).tolist(), len(jobs)]
    bound, nodes, iterations = 0, 1, 0
    report = reporter(jobs, ticks, progress)

    def report_part(best: Array) -> None:
        order[part] = first + best
        report(order, bound + int(ticks.processing[first:].sum()))

    for first, last in pairwise(edges):
        part = slice(first, last)
        # The optimality test: SPT is optimal if no job is released before the first of its block.
        if (opens_block[part] == opens_part[part]).all():
            bound += int((start[part] + ticks.processing[part] - ticks.release[part]).sum())
            continue
        found = _explore(best_first, ticks.processing[part], ticks.release[part], deadline, report_part)
        order[part] = first + found.order
        bound, nodes, iterations = bound + found.bound, nodes + found.nodes, iterations + found.iterations
    report(order, bound)
    fields = schedule_fields(jobs, ticks, order, bound)
    return DeogunSchedule(
        **fields, nodes=nodes, iterations=iterations, partitions=len(edges) - 1, blocks=int(opens_block.sum())
    )


def _openings(ticks: Ticks, start: Array) -> tuple[Array, Array]:
    """The jobs of the SPT schedule that follow idle time, and those of them where Corollary 2.1 cuts."""
    opens_block = np.append(True, ticks.release[1:] > (start + ticks.processing)[:-1])
    return opens_block, opens_block & (ticks.release == np.minimum.accumulate(ticks.release[::-1])[::-1])


def _explore(
    step: Callable[..., None],
    processing: Array,
    release: Array,
    deadline: float,
    on_best: Callable[[Array], object] = len,
) -> _Outcome:
    """Run a kernel in short bursts, between which the clock and Ctrl-C are heard and the table grows."""
    n = len(processing)
    best = np.arange(n)
    _, flow = start_times(best, processing, release)
    nodes, queue = np.zeros((4 * n, 5), np.int64), np.zeros(4 * n, np.int64)
    nodes[0, BOUND] = (np.cumsum(processing) - release).sum()
    tally = np.array([1, 1, flow, 0, 0])
    while tally[OPEN] and time.monotonic() < deadline:
        if len(nodes) < min(2 * tally[ROWS] + n * min(tally[ITERATIONS], 256), MOST_NODES):
            # In place, so that the old table and the new one are never in memory together.
            queue.resize(min(2 * len(nodes), MOST_NODES), refcheck=False)
            nodes.resize((len(queue), 5), refcheck=False)
        room = (len(nodes) - tally[ROWS]) // n
        if room == 0:
            break
        step(processing, release, nodes, queue, tally, best, int(min(room, 1 + 2**24 // n**2)))
        if tally[LEAST] < flow:
            flow = tally[LEAST]
            on_best(best)
    bound = nodes[queue[: tally[OPEN]], BOUND].min(initial=tally[LEAST])
    # Ignoring the releases can give less than the flow time of jobs that never wait.
    return _Outcome(best, int(max(bound, processing.sum())), int(tally[NODES]), int(tally[ITERATIONS]))


@cache
def _compile(step: Callable[..., None]) -> None:
    """Run the kernels once, so that compiling does not use up a time limit."""
    _explore(step, np.array([1, 2]), np.array([5, 0]), np.inf)
