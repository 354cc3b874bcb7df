"""The first relaxation, which has no arcs: any job may follow any other, except itself."""

from typing import NamedTuple

import numpy as np

from solvers.compiled import at, inner, kernel
from solvers.jobs import Array


class Nodes(NamedTuple):
    """In order of `end`.

    A job follows idle time only at its release date, since waiting longer gains nothing.
    """

    job: Array
    end: Array
    cost: Array
    processing: Array  # of each job, as is the next
    release: Array
    horizon: int
    earliest_finish: int  # of any schedule

    def where(self, kept: Array) -> "Nodes":
        return self._replace(job=self.job[kept], end=self.end[kept], cost=self.cost[kept])


def all_nodes(costs: Array, processing: Array, release: Array) -> Nodes:
    horizon, finish = costs.shape[1] - 1, 0
    for job in np.argsort(release).tolist():
        finish = max(finish, int(release[job])) + int(processing[job])
    end, job = np.nonzero(np.arange(horizon + 1)[:, None] >= release + processing)
    return Nodes(
        job.astype(np.uint32), end.astype(np.uint32), costs[job, end], processing, release, horizon, finish
    )


@inner
def _offer(
    values: Array, holders: Array, time: int, value: float, holder: int, job: int, jobs: Array
) -> None:
    """Keep the best two for a time. Those that meet at one time are of different jobs."""
    if value < values[time, 0]:
        values[time, 1], holders[time, 1] = values[time, 0], holders[time, 0]
        values[time, 0], holders[time, 0], jobs[time] = value, holder, job
    elif value < values[time, 1]:
        values[time, 1], holders[time, 1] = value, holder


@kernel
def forward(nodes: Nodes, prices: Array, reach: Array) -> tuple[float, Array]:
    """The cheapest path's cost and jobs.

    `reach` gets the cost of the cheapest one up to and with each node.
    """
    size = nodes.horizon + 1
    values, holders, jobs = np.full((size, 2), np.inf), np.full((size, 2), -1), np.full(size, -1)
    # The best way to be idle just before each time, and the node that ends it.
    idle, idle_after, filled = np.zeros(size), np.full(size, -1), 0
    for node in range(len(nodes.job)):
        job, end = nodes.job[node], nodes.end[node]
        while filled < end:
            better = values[filled, 0] < idle[filled]
            idle[filled + 1] = values[filled, 0] if better else idle[filled]
            idle_after[filled + 1] = holders[filled, 0] if better else idle_after[filled]
            filled += 1
        start = end - nodes.processing[job]
        before = values[at(start), at(jobs[at(start)] == job)]
        if start == nodes.release[job]:
            before = min(before, idle[start])
        reach[node] = before + nodes.cost[node] - prices[job]
        if reach[node] < values[end, 1]:
            _offer(values, holders, end, reach[node], node, job, jobs)
    last = nodes.earliest_finish + np.argmin(values[nodes.earliest_finish :, 0])
    node, path, length = holders[last, 0], np.empty(size, np.int64), 0
    while node >= 0:
        job = path[length] = nodes.job[node]
        start, length = nodes.end[node] - nodes.processing[job], length + 1
        rank = int(jobs[start] == job)
        waits = start == nodes.release[job] and idle[start] <= values[start, rank]
        node = idle_after[start] if waits else holders[start, rank]
    return values[last, 0] + prices.sum(), path[:length][::-1].copy()


@kernel
def backward(nodes: Nodes, prices: Array) -> Array:
    """The cost of the cheapest way on from each node."""
    size = nodes.horizon + 1
    values, holders, jobs = np.full((size, 2), np.inf), np.full((size, 2), -1), np.full(size, -1)
    at_release, rest = np.full(size, np.inf), np.empty(len(nodes.job))
    after_idling, filled = np.inf, nodes.horizon
    for node in range(len(nodes.job) - 1, -1, -1):
        job, end = nodes.job[node], nodes.end[node]
        while filled > end:
            after_idling, filled = min(after_idling, at_release[filled]), filled - 1
        rest[node] = min(values[end, int(jobs[end] == job)], after_idling)
        if end >= nodes.earliest_finish:
            rest[node] = min(rest[node], 0.0)
        start, value = end - nodes.processing[job], rest[node] + nodes.cost[node] - prices[job]
        _offer(values, holders, start, value, node, job, jobs)
        if start == nodes.release[job]:
            at_release[start] = min(at_release[start], value)
    return rest
