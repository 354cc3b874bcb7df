"""The lower bound that needs no search."""

import numpy as np

from solvers.labour.network import Network


def simple_bound(net: Network) -> int:
    """The critical path, or a resource's work over its capacity plus the time that no such work can use."""
    job = np.repeat(np.arange(len(net.duration)), np.diff(net.steps_at))
    resource, offset, length, amount = net.steps.T
    lead, trail = net.head[job] + offset, net.tail[job] - offset - length
    bound = int(net.tail.max())
    for each in np.unique(resource):
        steps = np.flatnonzero(resource == each)
        for near, far in ((lead, trail), (trail, lead)):
            inner = steps[np.argsort(-near[steps])]
            busy = -(-np.cumsum(length[inner] * amount[inner]) // net.capacity[each])
            bound = max(bound, int((near[inner] + busy + np.minimum.accumulate(far[inner])).max()))
    return bound
