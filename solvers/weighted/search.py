"""A depth-first search over job sequences that can pause and resume. Jobs come in order of release.

The rules combine safely. `_candidates` looks only at the remaining jobs and the time, and keeps one of their
best continuations. `_beaten` drops only what is strictly worse than another sequence. The memo drops a
tie only in favour of a sequence that the search has already taken up.
"""

from typing import Any, NamedTuple

import numpy as np

from solvers.compiled import inner, kernel, subroutine
from solvers.jobs import Array
from solvers.weighted.dispatch import split_jobs
from solvers.weighted.instance import Instance
from solvers.weighted.memo import Memo, remember

# How many positions back the newest job is tried.
_LOOK_BACK = 12

# Numba would compile the bound a second time for a literal True.
_SHIFT_WEIGHT: Any = np.True_


class Tree(NamedTuple):
    """The path to the current node, and the untried children along it, the most promising last.

    Row d belongs to the node with d jobs fixed. `members` holds the current node's jobs as bits.
    """

    path: Array
    time: Array
    cost: Array
    child: Array
    child_bound: Array
    children: Array
    members: Array
    # The sublimation engine's `Guide`, if it has run, and the unit of its times.
    prices: Array
    rest: Array
    unit: float


def root(n: int) -> Tree:
    """A tree at depth 0. A count of -1 children marks a node that has yet to be expanded."""
    return Tree(
        path=np.zeros(n, np.int64),
        time=np.zeros(n + 1),
        cost=np.zeros(n + 1),
        child=np.zeros((n, n), np.int64),
        child_bound=np.zeros((n, n)),
        children=np.full(n + 1, -1, np.int64),
        members=np.zeros(n // 64 + 1, np.int64),
        prices=np.zeros(n),
        rest=np.zeros((0, 0)),
        unit=1.0,
    )


def least_open_bound(tree: Tree, depth: int) -> float:
    """No sequence that a paused search has yet to see costs less."""
    bounds = [
        tree.child_bound[d, count - 1] for d, count in enumerate(tree.children[: depth + 1]) if count > 0
    ]
    return float(min(bounds, default=np.inf))


@kernel
def advance(
    instance: Instance,
    tree: Tree,
    memo: Memo,
    depth: int,
    best: Array,
    upper: float,
    margin: float,
    work: int,
) -> tuple[int, float, int]:
    """Search on for about `work` steps, keeping in `best` any sequence that beats `upper` by over `margin`.

    Returns the depth, which is -1 once the search is over, the cost of `best`, and the nodes expanded.
    """
    n, nodes = len(best), 0
    while depth >= 0:
        if depth == n:
            if tree.cost[n] < upper:
                upper = tree.cost[n]
                for position in range(n):
                    best[position] = tree.path[position]
            tree.children[n] = 0
        elif tree.children[depth] < 0:
            work -= _expand(instance, tree, memo, depth, upper, margin)
            nodes += 1
            if work <= 0:
                break
        last = tree.children[depth] - 1
        if last >= 0 and tree.child_bound[depth, last] < upper - margin:
            tree.children[depth] = last
            job = tree.path[depth] = tree.child[depth, last]
            tree.time[depth + 1], tree.cost[depth + 1] = _run(
                instance, job, tree.time[depth], tree.cost[depth]
            )
            _toggle(tree.members, job)
            depth += 1
            tree.children[depth] = -1
        else:
            depth -= 1
            if depth >= 0:
                _toggle(tree.members, tree.path[depth])
    return depth, upper, nodes


@subroutine
def _expand(instance: Instance, tree: Tree, memo: Memo, depth: int, upper: float, margin: float) -> int:
    """List the children that may beat `upper`. Returns a measure of the work done."""
    processing, release, weight = instance
    n = len(processing)
    left, size = np.empty(n - depth, np.int64), 0
    for job in range(n):
        if not tree.members[job >> 6] >> (job & 63) & 1:
            left[size] = job
            size += 1
    rest = Instance(np.empty(size - 1), np.empty(size - 1), np.empty(size - 1))
    count, work, prices = 0, n, 0.0
    for other in left:
        prices += tree.prices[other]
    for job in _candidates(instance, left, tree.time[depth]):
        time, cost = _run(instance, job, tree.time[depth], tree.cost[depth])
        priced = -np.inf
        if len(tree.rest):
            priced = cost + tree.rest[job, round(time / tree.unit)] + prices - tree.prices[job]
            if priced >= upper - margin:
                continue
        bound, weight_left, place = cost, 0.0, 0
        for other in left:
            if other != job:
                rest.processing[place], rest.weight[place] = processing[other], weight[other]
                rest.release[place] = max(release[other], time)
                bound += weight[other] * (rest.release[place] - release[other])
                weight_left += weight[other]
                place += 1
        work += size
        if size > 1:
            time = rest.release[0]
            if _beaten(instance, tree, depth, job, time, cost - margin, weight_left):
                continue
            _toggle(tree.members, job)
            new = remember(memo, tree.members, time, cost, weight_left)
            _toggle(tree.members, job)
            if not new:
                continue
            bound = max(priced, bound + split_jobs(rest, _SHIFT_WEIGHT)[0])
            work += 16 * size
        if bound < upper - margin:
            jobs, bounds, slot = tree.child[depth], tree.child_bound[depth], count
            while slot > 0 and bounds[slot - 1] <= bound:
                jobs[slot], bounds[slot] = jobs[slot - 1], bounds[slot - 1]
                slot -= 1
            jobs[slot], bounds[slot] = job, bound
            count += 1
    tree.children[depth] = count
    return work


@subroutine
def _candidates(instance: Instance, left: Array, time: float) -> Array:
    """The jobs of `left` that need to be tried next."""
    processing, release, weight = instance
    time = max(time, release[left[0]])
    densest, first_end = 0, np.inf
    for place, job in enumerate(left):
        if weight[job] * processing[left[densest]] > weight[left[densest]] * processing[job]:
            densest = place
        first_end = min(first_end, max(time, release[job]) + processing[job])
    # Once the densest job is there, moving it to the front gains at least what the others lose.
    if release[left[densest]] <= time:
        return left[densest : densest + 1]
    chosen, count = np.empty(len(left), np.int64), 0
    for job in left:
        start = max(time, release[job])
        # Never wait so long that another job would fit into the gap.
        if start > time and start >= first_end:
            break
        # Of two equally long jobs that could start by then, the heavier goes first.
        yields = False
        for other in left:
            if release[other] > start:
                break
            heavier = weight[other] > weight[job] or (weight[other] == weight[job] and other < job)
            yields |= heavier and processing[other] == processing[job]
        if not yields:
            chosen[count] = job
            count += 1
    return chosen[:count]


@inner
def _beaten(
    instance: Instance, tree: Tree, depth: int, job: int, free: float, target: float, weight_left: float
) -> bool:
    """Whether inserting `job` earlier in the path, or swapping it with an earlier job, beats `target`."""
    for position in range(depth - 1, max(depth - _LOOK_BACK, 0) - 1, -1):
        for swap in range(1 + (position < depth - 1)):
            time, other = _run(instance, job, tree.time[position], tree.cost[position])
            for later in range(position + swap, depth):
                time, other = _run(instance, tree.path[later], time, other)
            if swap:
                time, other = _run(instance, tree.path[position], time, other)
            if other + weight_left * max(0.0, time - free) < target:
                return True
    return False


@inner
def _run(instance: Instance, job: int, time: float, cost: float) -> tuple[float, float]:
    """The time and the cost after one more job."""
    start = max(time, instance.release[job])
    flow = (start - instance.release[job]) + instance.processing[job]
    return start + instance.processing[job], cost + instance.weight[job] * flow


@inner
def _toggle(members: Array, job: int) -> None:
    members[job >> 6] ^= 1 << (job & 63)
