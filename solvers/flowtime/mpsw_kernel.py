"""Modified PSW for short integer jobs, in one pass and O(n). It is most of the main job's time.

SRPT is simulated with one first-in, first-out list for each remaining time, and a job gets its start as soon
as SRPT completes it. Once all jobs are released, the order of the rest is known, and they are only counted.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solvers.compiled import at, kernel
from solvers.jobs import Array

_WAITING = -1


@kernel
def mpsw_by_buckets(processing: Array, release: Array, longest: int) -> tuple[Array, float, float]:
    """The starts, their flow time and SRPT's, for jobs sorted by release and shorter than BUCKETS."""
    n = len(processing)
    start = np.full(n, _WAITING)
    # List b hangs from the entry n + b, so that adding to an empty one needs no branch.
    following, tail = np.empty(n + longest + 1, np.int64), np.arange(n, n + longest + 1)
    count, filled, filled_words = np.zeros(longest + 1, np.int64), np.zeros(64, np.int64), 0
    job, remaining, time = 0, processing[0], release[0]
    clock = ends = 0  # of the schedule that is being built, and the sum of SRPT's completion times
    for arriving in range(1, n + 1):
        moment = release[at(arriving)] if arriving < n else 2**62
        while job >= 0 and time + remaining <= moment:
            if arriving == n and clock >= release[n - 1]:
                break
            time += remaining
            ends += time
            start[at(job)] = clock = max(clock, release[at(job)])
            clock += processing[at(job)]
            job = -1
            if filled_words:
                word = trailing_zeros(filled_words)
                remaining = word << 6 | trailing_zeros(filled[at(word)])
                job = following[at(n + remaining)]
                following[at(n + remaining)] = following[at(job)]
                count[at(remaining)] -= 1
                emptied = np.int64(count[at(remaining)] == 0)
                tail[at(remaining)] += emptied * (n + remaining - job)
                filled[at(word)] &= filled[at(word)] - emptied
                filled_words &= filled_words - int(filled[at(word)] == 0)
        if arriving == n:
            break
        size = processing[at(arriving)]
        remaining -= moment - time
        time = moment
        if job < 0:
            job, remaining = arriving, size
            continue
        if size < remaining:
            # The interrupted job was the first of all, so it goes to the front of its list.
            following[at(job)], following[at(n + remaining)] = following[at(n + remaining)], job
            tail[at(remaining)] = tail[at(remaining)] if count[at(remaining)] else job
            job, remaining, size = arriving, size, remaining
        else:
            following[at(tail[at(size)])], tail[at(size)] = arriving, arriving
        count[at(size)] += 1
        filled[at(size >> 6)] |= 1 << (size & 63)
        filled_words |= 1 << (size >> 6)
    if job >= 0:
        start[job] = clock
        time += remaining
        ends += time + _start_the_rest(start, processing, following[n:], count, time, clock + processing[job])
    completions = released = 0
    for job in range(n):
        completions, released = completions + start[job] + processing[job], released + release[job]
    return start, completions - released, ends - released


@kernel
def _start_the_rest(start: Array, processing: Array, head: Array, count: Array, time: int, clock: int) -> int:
    """Returns the sum of their SRPT completion times. Only the head of a list can be an interrupted job."""
    next_start, ends = np.zeros(len(count), np.int64), 0
    for size in range(len(count)):
        if count[size]:
            ends += count[size] * time + count[size] * (count[size] + 1) // 2 * size
            time += count[size] * size
            start[head[size]] = clock
            next_start[size] = clock + processing[head[size]]
            clock = next_start[size] + (count[size] - 1) * size
    for job in range(len(start)):
        size, waits = processing[job], np.int64(start[job] == _WAITING)
        moment = next_start[at(size)]
        start[job] += waits * (moment - _WAITING)
        next_start[at(size)] = moment + waits * size
    return ends
