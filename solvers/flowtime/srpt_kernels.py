"""Two simulations of SRPT that give the same schedule.

Both take jobs sorted by release, and always run the job with the least (remaining time, position). Both
return the jobs in order of completion, the completion times in that order, and the total flow time.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solvers.compiled import inner, kernel
from solvers.jobs import Array

# Two levels of 64-bit words find the first bucket that holds a job.
BUCKETS = 64 * 64


@kernel
def srpt_by_buckets(processing: Array, release: Array) -> tuple[Array, Array, float]:
    """O(n) for integer processing times below BUCKETS: one first-in, first-out list per remaining time."""
    n = len(processing)
    order, ends = np.empty(n, np.int64), np.empty(n, np.int64)
    head, tail = np.empty(BUCKETS, np.int64), np.empty(BUCKETS, np.int64)
    following = np.empty(n, np.int64)
    filled, filled_words = np.zeros(64, np.int64), 0
    time = flow = arrived = done = 0
    while done < n:
        if filled_words == 0:
            time = max(time, release[arrived])
        while arrived < n and release[arrived] <= time:
            size = processing[arrived]
            if filled[size >> 6] >> (size & 63) & 1:
                following[tail[size]] = arrived
            else:
                head[size] = arrived
                filled[size >> 6] |= 1 << (size & 63)
                filled_words |= 1 << (size >> 6)
            tail[size] = arrived
            arrived += 1
        word = trailing_zeros(filled_words)
        remaining = word << 6 | trailing_zeros(filled[word])
        job = head[remaining]
        if job == tail[remaining]:
            filled[word] &= filled[word] - 1
            if filled[word] == 0:
                filled_words &= filled_words - 1
        else:
            head[remaining] = following[job]
        if arrived < n and time + remaining > release[arrived]:
            # The job was the shortest and has shrunk since, so its new bucket is empty.
            remaining -= release[arrived] - time
            time = release[arrived]
            head[remaining] = tail[remaining] = job
            filled[remaining >> 6] |= 1 << (remaining & 63)
            filled_words |= 1 << (remaining >> 6)
        else:
            time += remaining
            order[done], ends[done] = job, time
            flow += time - release[job]
            done += 1
    return order, ends, flow


@kernel
def srpt_by_heap(processing: Array, release: Array) -> tuple[Array, Array, float]:
    """O(n log n) for any times, on a 4-ary heap whose root is the running job."""
    n = len(processing)
    order, ends = np.empty(n, np.int64), np.empty(n, processing.dtype)
    remaining, waiting = np.empty(n, processing.dtype), np.empty(n, np.int64)
    time = flow = processing[0] * 0
    size = arrived = done = 0
    while done < n:
        if size == 0:
            time = max(time, release[arrived])
        while arrived < n and release[arrived] <= time:
            # A new job has the highest position so far, so it loses every tie.
            slot = size
            while slot > 0 and processing[arrived] < remaining[(slot - 1) >> 2]:
                parent = (slot - 1) >> 2
                remaining[slot], waiting[slot] = remaining[parent], waiting[parent]
                slot = parent
            remaining[slot], waiting[slot] = processing[arrived], arrived
            size += 1
            arrived += 1
        if arrived < n and time + remaining[0] > release[arrived]:
            remaining[0] -= release[arrived] - time
            time = release[arrived]
            continue
        flow += (time - release[waiting[0]]) + remaining[0]
        time += remaining[0]
        order[done], ends[done] = waiting[0], time
        done += 1
        size -= 1
        _replace_root(remaining, waiting, size)
    return order, ends, flow


@inner
def _replace_root(remaining: Array, waiting: Array, size: int) -> None:
    """Sink the entry at `size`, just past the heap's end, from the root to its place."""
    key, job = remaining[size], waiting[size]
    slot = 0
    while 4 * slot + 1 < size:
        least = 4 * slot + 1
        for child in range(least + 1, min(least + 4, size)):
            if (remaining[child], waiting[child]) < (remaining[least], waiting[least]):
                least = child
        if (key, job) < (remaining[least], waiting[least]):
            break
        remaining[slot], waiting[slot] = remaining[least], waiting[least]
        slot = least
    remaining[slot], waiting[slot] = key, job
