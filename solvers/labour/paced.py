"""Building and justifying against a deadline. Both take quadratic time, which tells on thousands of jobs."""

import time

import numpy as np

from solvers.jobs import Array
from solvers.labour.builder import justify, makespan, place_rest
from solvers.labour.network import Network, ordered_by

# Jobs times time units. A project below this is done in one slice, whatever the clock says.
_WORK_PER_SLICE = 2**25
# In mean durations.
_HURRIED_LOOK_BACK = 16


def build_by(net: Network, order: Array, deadline: float) -> Array:
    """As `build`, but past the deadline the remaining jobs look for room only near the schedule's end."""
    start, size, total = np.zeros_like(order), _slice_size(net), int(net.duration.sum())
    for kept in range(0, len(order), size):
        if kept and time.monotonic() >= deadline:
            place_rest(net, order, kept, start, _HURRIED_LOOK_BACK * total // len(order))
            break
        place_rest(net, order[: kept + size], kept, start, total)
    return start


def justify_by(net: Network, start: Array, deadline: float) -> None:
    """As `justify`, but past the deadline the remaining jobs stay where they are."""
    order, size, length = ordered_by(net, start), _slice_size(net), makespan(net, start)
    for first in range(0, len(order), size):
        if first and time.monotonic() >= deadline:
            break
        justify(net, order, order[first : first + size], start, length)


def _slice_size(net: Network) -> int:
    # Each slice first books the jobs before it, which costs as much as placing a few.
    return max(16, _WORK_PER_SLICE // max(1, int(net.duration.sum())))
