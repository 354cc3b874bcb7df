"""The later relaxations, as graphs whose paths include a best schedule.

No path has a job twice within three.
"""

from typing import NamedTuple

import numpy as np

from solvers.compiled import at, inner, kernel, subroutine
from solvers.jobs import Array
from solvers.sublimation.nodes import Nodes


class Graph(NamedTuple):
    """Nodes come after their predecessors, which are `before[first[v] : first[v + 1]]`.

    Numbers of jobs and nodes are unsigned, for speed. The job numbered n is idle time. The first and the last
    node have it.
    """

    job: Array
    cost: Array
    first: Array
    before: Array


def link(
    nodes: Nodes, costs: Array, reach: Array, onward: Array, cutoff: float, most_arcs: int
) -> Graph | None:
    """The arcs that lie on a path within `cutoff`, if they are not too many.

    `onward` includes a node's own cost.
    """
    n, dates = len(nodes.release), np.unique(nodes.release)
    # An idle node for each release date comes after the nodes that end before it.
    places = np.append(np.searchsorted(nodes.end, dates), len(nodes.end))
    job, cost = np.insert(nodes.job, places, n).astype(np.uint32), np.insert(nodes.cost, places, 0.0)
    end = np.insert(nodes.end, places, np.append(dates, nodes.horizon + 1))
    reach, onward = np.insert(reach, places, -np.inf), np.insert(onward, places, -np.inf)
    first, before = np.zeros(len(job) + 1, np.int64), np.empty(min(most_arcs, len(job) * (n + 2)), np.uint32)
    if not _fill_arcs(Graph(job, cost, first, before), end, nodes, costs, reach, onward, cutoff):
        return None
    return Graph(job, cost, first, before[: first[-1]])


@kernel
def _fill_arcs(
    graph: Graph, end: Array, nodes: Nodes, costs: Array, reach: Array, onward: Array, cutoff: float
) -> bool:
    n, count, last_idle = len(nodes.release), 0, 0
    since = np.searchsorted(end, np.arange(nodes.horizon + 3))
    for node in range(1, len(end)):
        job, finish = graph.job[node], end[node]
        start = finish - nodes.processing[job] if job < n else 0
        low, high = (since[start], since[start + 1]) if job < n else (last_idle, node)
        if count + high - low > len(graph.before):
            return False
        for other in range(low, high):
            former = graph.job[other]
            if job == n:
                ends_in_time = node < len(end) - 1 or end[other] >= nodes.earliest_finish
                wanted = other == last_idle < node < len(end) - 1 or (former < n and ends_in_time)
            elif former == n:
                wanted = start == nodes.release[job]
            else:
                wanted = former != job and reach[other] + onward[node] <= cutoff
                if wanted and start - nodes.processing[former] >= nodes.release[job]:
                    # Of two neighbours, only the cheaper order is needed, and on a tie that of their numbers.
                    swapped = costs[job, finish - nodes.processing[former]] + costs[former, finish]
                    kept = graph.cost[other] + graph.cost[node]
                    wanted = kept < swapped or (kept == swapped and former < job)
            graph.before[count] = other
            count += wanted
        graph.first[node + 1], last_idle = count, node if job == n else last_idle
    return True


@inner
def _offer(values: Array, via: Array, node: int, value: float, job: int) -> None:
    """Keep a node's best value, the neighbour's job that gives it, and the best with any other job."""
    if value < values[node, 0]:
        if job != via[node]:
            values[node, 1] = values[node, 0]
        values[node, 0], via[node] = value, job
    elif value < values[node, 1] and job != via[node]:
        values[node, 1] = value


@inner
def _without(values: Array, via: Array, node: int, job: int, idle: int) -> float:
    return values[at(node), at((via[at(node)] == job) & (job != idle))]


@subroutine
def _forward(graph: Graph, prices: Array) -> tuple[Array, Array]:
    size, idle = len(graph.job), len(prices)
    values, via = np.empty((size, 2)), np.full(size, -1, np.int32)
    values[0] = 0
    for node in range(1, size):
        job, best, second, best_job = graph.job[node], np.inf, np.inf, -1
        for arc in range(graph.first[node], graph.first[node + 1]):
            other = graph.before[at(arc)]
            value = _without(values, via, other, job, idle)
            if value < second:
                if value < best:
                    second = second if graph.job[other] == best_job else best
                    best, best_job = value, graph.job[other]
                elif graph.job[other] != best_job:
                    second = value
        own = graph.cost[node] - (prices[job] if job < idle else 0.0)
        values[node, 0], values[node, 1], via[node] = best + own, second + own, best_job
    return values, via


@kernel
def cheapest_path(graph: Graph, prices: Array) -> tuple[float, Array]:
    """Its cost and its jobs."""
    (values, via), idle = _forward(graph, prices), len(prices)
    node, later, path, length = len(graph.job) - 1, idle, np.empty(len(graph.job), np.int64), 0
    while node > 0 and values[-1, 0] < np.inf:
        job, best, chosen = graph.job[node], np.inf, 0
        path[length] = job
        length += job < idle
        for other in graph.before[graph.first[node] : graph.first[node + 1]]:
            value = _without(values, via, other, job, idle)
            if value < best and (graph.job[other] != later or later == idle):
                best, chosen = value, other
        node, later = chosen, job
    return values[-1, 0] + prices.sum(), path[:length][::-1].copy()


@kernel
def pruned(graph: Graph, prices: Array, cutoff: float) -> Graph:
    """Without the arcs that lie on no path within `cutoff`."""
    (reach, reach_via), size, idle = _forward(graph, prices), len(graph.job), len(prices)
    rest, rest_via = np.full((size, 2), np.inf), np.full(size, -1, np.int32)
    kept, cutoff = np.zeros(len(graph.before), np.bool_), cutoff - prices.sum()
    rest[-1] = 0
    for node in range(size - 1, 0, -1):
        job = graph.job[node]
        own = graph.cost[node] - (prices[job] if job < idle else 0.0)
        for arc in range(graph.first[node], graph.first[node + 1] if rest[node, 0] < np.inf else 0):
            other = graph.before[at(arc)]
            onward = own + _without(rest, rest_via, node, graph.job[other], idle)
            if _without(reach, reach_via, other, job, idle) + onward <= cutoff:
                kept[at(arc)] = True
                _offer(rest, rest_via, other, onward, job)
    return _compacted(graph, kept)


@kernel
def consistent(graph: Graph, n: int) -> Graph:
    """Without the arcs on which some job must come both before and after, or can come at neither time."""
    size, words, one = len(graph.job), (n + 64) // 64, np.uint64(1)
    kept, useful = np.ones(len(graph.before), np.bool_), np.zeros(size, np.bool_)
    useful[-1] = True
    for word in range(words):
        bits = np.array(
            [one << np.uint64(j % 64) if j // 64 == word and j < n else np.uint64(0) for j in range(n + 1)]
        )
        everyone = bits.sum()
        must, may = np.zeros(size, np.uint64), np.zeros(size, np.uint64)
        for node in range(1, size):
            own, common, either = bits[graph.job[node]], everyone, np.uint64(0)
            for arc in range(graph.first[node], graph.first[node + 1]):
                kept[at(arc)] &= must[graph.before[at(arc)]] & own == 0
                if kept[at(arc)]:
                    common, either = common & must[graph.before[at(arc)]], either | may[graph.before[at(arc)]]
            must[node], may[node] = common | own, either | own
        must_follow, may_follow = np.full(size, everyone), np.zeros(size, np.uint64)
        must_follow[-1], useful[:-1] = 0, False
        for node in range(size - 1, 0, -1):
            surely, perhaps = (
                must_follow[node] | bits[graph.job[node]],
                may_follow[node] | bits[graph.job[node]],
            )
            for arc in range(graph.first[node], graph.first[node + 1]):
                other = graph.before[at(arc)]
                kept[at(arc)] &= (
                    useful[node] and must[other] & surely == 0 and may[other] | perhaps == everyone
                )
                if kept[at(arc)]:
                    must_follow[other] &= surely
                    may_follow[other] |= perhaps
                    useful[other] = True
    return _compacted(graph, kept)


@kernel
def with_once(graph: Graph, job: int) -> Graph:
    """The graph of those paths that have `job` exactly once.

    A node is split if it may come before or after.
    """
    size = len(graph.job)
    # Bit 0 is for "not yet", and bit 1 for "already".
    reached, useful = np.zeros(size, np.uint8), np.zeros(size, np.uint8)
    reached[0] = 1
    for node in range(1, size):
        for other in graph.before[graph.first[node] : graph.first[node + 1]]:
            reached[node] |= reached[other]
        if graph.job[node] == job:
            reached[node] = (reached[node] & 1) << 1
    useful[-1], arcs = 2, 0
    for node in range(size - 1, 0, -1):
        needed = useful[node] >> 1 if graph.job[node] == job else useful[node]
        for other in graph.before[graph.first[node] : graph.first[node + 1]]:
            shared = needed & reached[other]
            useful[other] |= shared
            arcs += (shared & 1) + (shared >> 1)
    useful[0] = 1
    number = np.cumsum((useful & 1) + (useful >> 1))  # Of each node's last copy, plus one.
    jobs, costs = np.empty(number[-1], np.uint32), np.empty(number[-1])
    first, before, count, made = np.zeros(number[-1] + 1, np.int64), np.empty(arcs, np.uint32), 0, 0
    for node in range(size):
        for state in (1, 2):
            if useful[node] & state:
                needed = 1 if graph.job[node] == job else state
                for other in graph.before[graph.first[node] : graph.first[node + 1]]:
                    if useful[other] & needed:
                        before[at(count)] = number[other] - 1 - (needed == 1 and useful[other] == 3)
                        count += 1
                jobs[made], costs[made], first[made + 1] = graph.job[node], graph.cost[node], count
                made += 1
    return Graph(jobs, costs, first, before[:count])


@subroutine
def _compacted(graph: Graph, kept: Array) -> Graph:
    """The kept arcs, and the nodes that they lead to from the first. The last node stays in any case."""
    size = len(graph.job)
    number, before = np.full(size, -1, np.int32), np.empty(kept.sum(), np.uint32)
    old, first = np.zeros(size, np.int64), np.zeros(size + 1, np.int64)
    number[0], made, count = 0, 1, 0
    for node in range(1, size):
        for arc in range(graph.first[node], graph.first[node + 1]):
            if kept[at(arc)] and number[graph.before[at(arc)]] >= 0:
                before[at(count)] = number[graph.before[at(arc)]]
                count += 1
        if count > first[made] or node == size - 1:
            number[node], old[made], first[made + 1] = made, node, count
            made += 1
    return Graph(graph.job[old[:made]], graph.cost[old[:made]], first[: made + 1].copy(), before[:count])
