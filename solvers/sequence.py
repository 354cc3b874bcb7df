"""Job orders on one machine with release dates."""

import numpy as np

from solvers.compiled import kernel
from solvers.jobs import Array


@kernel
def start_times(order: Array, processing: Array, release: Array) -> tuple[Array, float]:
    """Start each job as early as `order` allows. Returns the starts and the total flow time."""
    start = np.empty(len(order), processing.dtype)
    time = flow = processing[0] * 0
    for job in order:
        time = max(time, release[job])
        start[job] = time
        # Waiting time first: with real times, a late clock would round away a short job's digits.
        flow += (time - release[job]) + processing[job]
        time += processing[job]
    return start, flow


@kernel
def is_sorted(values: Array) -> bool:
    descents = 0
    for i in range(1, len(values)):
        descents += values[i] < values[i - 1]
    return descents == 0
