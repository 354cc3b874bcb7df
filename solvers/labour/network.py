"""A project as the flat arrays that the kernels read."""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array
from solvers.labour.project import Project


class Network(NamedTuple):
    """Job j's predecessors are `before[before_at[j] : before_at[j + 1]]`; `after` and `steps` likewise.

    A step is a stretch of constant, positive demand: (resource, offset, length, amount). `head` is the
    longest chain of jobs before a job, and `tail` the longest chain that begins with it.
    """

    duration: Array
    capacity: Array
    before_at: Array
    before: Array
    after_at: Array
    after: Array
    steps_at: Array
    steps: Array
    head: Array
    tail: Array


def network(project: Project) -> Network:
    if not isinstance(project, Project):
        raise DataError(
            f"The labour methods take a Project, not a {type(project).__name__}. "
            "Build one with Project(...), or read one with labour.read_project(file)."
        )
    n, (first, second) = len(project), project.precedence.T
    net = Network(
        project.duration.copy(),
        project.capacity.copy(),
        *grouped(second, first, n),
        *grouped(first, second, n),
        *_steps(project),
        head=np.zeros(n, np.int64),
        tail=project.duration.copy(),
    )
    position = np.argsort(ordered_by(net, np.arange(n)))
    pairs = project.precedence[np.argsort(position[first])].tolist()
    duration, head, tail = net.duration.tolist(), net.head.tolist(), net.tail.tolist()
    for a, b in pairs:
        head[b] = max(head[b], head[a] + duration[a])
    for a, b in reversed(pairs):
        tail[a] = max(tail[a], duration[a] + tail[b])
    return net._replace(head=np.array(head), tail=np.array(tail))


def mirrored(net: Network) -> Network:
    """The same project with time running backwards."""
    steps = net.steps.copy()
    steps[:, 1] = np.repeat(net.duration, np.diff(net.steps_at)) - steps[:, 1] - steps[:, 2]
    return net._replace(
        before_at=net.after_at,
        before=net.after,
        after_at=net.before_at,
        after=net.before,
        steps=steps,
        head=net.tail - net.duration,
        tail=net.head + net.duration,
    )


def ordered_by(net: Network, key: Array) -> Array:
    """Always the job of least key among those whose predecessors are listed; the lower index on a tie."""
    keys, waiting = key.tolist(), np.diff(net.before_at).tolist()
    after, after_at = net.after.tolist(), net.after_at.tolist()
    ready = [(keys[job], job) for job, count in enumerate(waiting) if count == 0]
    heapify(ready)
    order = []
    while ready:
        _, job = heappop(ready)
        order.append(job)
        for later in after[after_at[job] : after_at[job + 1]]:
            waiting[later] -= 1
            if waiting[later] == 0:
                heappush(ready, (keys[later], later))
    return np.array(order, np.int64)


def grouped(keys: Array, values: Array, count: int) -> tuple[Array, Array]:
    """`values` sorted by key, after the index at which each of the keys 0 to `count` begins."""
    order = np.argsort(keys, kind="stable")
    return np.searchsorted(keys[order], np.arange(count + 1)), values[order]


def _steps(project: Project) -> tuple[Array, Array]:
    """The steps by job. A job's tightest comes first, because it is the likeliest to rule out a start."""
    needs, edges = np.concatenate(project.demand, axis=1), np.append(0, np.cumsum(project.duration))
    changes = np.diff(needs, prepend=-1, append=-1) != 0
    changes[:, edges] = True
    resource, time = np.nonzero(changes)
    begins = np.flatnonzero(time < edges[-1])
    resource, time, length = resource[begins], time[begins], time[begins + 1] - time[begins]
    job, amount = np.searchsorted(edges, time, side="right") - 1, needs[resource, time]
    used = np.flatnonzero(amount)
    used = used[np.argsort(-amount[used] / project.capacity[resource[used]], kind="stable")]
    steps = np.column_stack((resource, time - edges[job], length, amount))
    return grouped(job[used], steps[used], len(project))
