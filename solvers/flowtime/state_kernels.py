"""The hot loops of `exact`. Jobs are numbered in SPT order, and all times are int64.

A state is a partial schedule: `left`, a bit for each job still to run; the `time` from which the machine
is free; and the flow time so far, `cost`.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from solvers.compiled import inner, kernel
from solvers.jobs import Array

NEVER = 2**63 - 1
# The columns of a table of states.
PARENT, JOB, TIME, COST, BOUND = range(5)


@kernel
def branch(
    processing: Array, release: Array, left: Array, states: Array, first: int, out: Array
) -> tuple[int, int]:
    """Write the children of states[first:] to `out` until it is full. Returns the next state and the count.

    Every rule drops a job only for one with a smaller (end, -processing time, number), and looks at the
    state alone, never at how it was reached. So together they keep an optimal way on from each state.
    """
    n = len(processing)
    jobs, ends = np.empty(n, np.int64), np.empty(n, np.int64)
    count = 0
    for state in range(first, len(states)):
        if count + n > len(out):
            return state, count
        now = states[state, TIME]
        earliest = second_earliest = earliest_end = barrier = NEVER
        size = length = work = unbroken_from = 0
        for word in range(left.shape[1]):
            bits = left[state, word]
            while bits:
                job = word << 6 | trailing_zeros(bits)
                bits ^= 1 << (job & 63)
                start = max(now, release[job])
                end = start + processing[job]
                earliest_end = min(earliest_end, end)
                second_earliest = min(second_earliest, max(earliest, release[job]))
                earliest = min(earliest, release[job])
                # Of equally long jobs the first released goes first; `barrier` is Deogun's Theorem 7.
                if processing[job] > length and start < barrier:
                    jobs[size], ends[size] = job, end
                    size += 1
                if end >= unbroken_from:
                    barrier = min(barrier, start)
                # From this time on, the jobs so far can run in SPT order with no idle time.
                unbroken_from = max(unbroken_from, release[job] - work)
                length = processing[job]
                work += length
        longer_end = NEVER
        for k in range(size - 1, -1, -1):
            job, end = jobs[k], ends[k]
            # A longer job would end no later (Theorem 6), or a whole job would fit before it (Theorem 5).
            if end >= longer_end or end - processing[job] >= earliest_end:
                continue
            longer_end = end
            next_release = second_earliest if release[job] == earliest else earliest
            out[count, PARENT], out[count, JOB] = state, job
            out[count, TIME] = end if next_release == NEVER else max(end, next_release)
            out[count, COST] = states[state, COST] + end - release[job]
            count += 1
    return len(states), count


@kernel
def undominated(children: Array, left: Array, codes: Array, remaining: int) -> Array:
    """Mark the children that no other with the same jobs left beats. `codes` hashes those sets."""
    count, slots = len(children), 2
    while slots < 2 * count:
        slots *= 2
    head, following = np.full(slots, -1, np.int64), np.empty(count, np.int64)
    alive = np.zeros(count, np.bool_)
    for new in range(count):
        slot = codes[new] & (slots - 1)
        alive[new] = True
        previous, old = -1, head[slot]
        while old >= 0 and alive[new]:
            same = codes[old] == codes[new]
            for word in range(left.shape[1]):
                same = same and _word(left, children, old, word) == _word(left, children, new, word)
            if same:
                # Starting later delays each remaining job by at most the difference.
                later = children[new, TIME] - children[old, TIME]
                dearer = children[new, COST] - children[old, COST]
                if dearer >= remaining * max(0, -later):
                    alive[new] = False
                elif -dearer >= remaining * max(0, later):
                    alive[old] = False
            if alive[old]:
                previous = old
            elif previous < 0:
                head[slot] = following[old]
            else:
                following[previous] = following[old]
            old = following[old]
        if alive[new]:
            following[new], head[slot] = head[slot], new
    return alive


@inner
def _word(left: Array, children: Array, child: int, word: int) -> int:
    job = children[child, JOB]
    return left[children[child, PARENT], word] ^ (1 << (job & 63) if job >> 6 == word else 0)


@kernel
def complete(
    processing: Array, release: Array, by_release: Array, left: Array, children: Array, order: Array
) -> tuple[int, int]:
    """Give each child its SRPT bound, and finish its schedule by modified PSW.

    Returns the best child and its flow time. `order` is left holding the last child's remaining jobs.
    """
    n, words = len(processing), left.shape[1]
    todo, waiting = np.empty(words, np.int64), np.zeros(words, np.int64)
    # A bit for each word of `waiting` that holds a job, or a huge block would spend its time on zeros.
    filled = np.zeros((words + 63) >> 6, np.int64)
    # An interrupted job is shorter than all that were interrupted before it, so they form a stack.
    begun, rest = np.empty(n, np.int64), np.empty(n, np.int64)
    best, least = 0, NEVER
    for child in range(len(children)):
        for word in range(words):
            todo[word] = _word(left, children, child, word)
        now = unbroken = children[child, TIME]
        lower = upper = children[child, COST]
        arrived = depth = done = group = 0
        while True:
            arrival = NEVER
            while arrived < n:
                job = by_release[arrived]
                if release[job] > now:
                    arrival = release[job]
                    break
                word = job >> 6
                wanted = todo[word] >> (job & 63) & 1
                waiting[word] |= wanted << (job & 63)
                filled[word >> 6] |= wanted << (word & 63)
                group = min(group, word >> 6)
                arrived += 1
            while group < len(filled) and filled[group] == 0:
                group += 1
            if group < len(filled):
                word = group << 6 | trailing_zeros(filled[group])
                job = word << 6 | trailing_zeros(waiting[word])
                if depth == 0 or processing[job] < rest[depth - 1]:
                    waiting[word] ^= 1 << (job & 63)
                    filled[group] ^= (waiting[word] == 0) << (word & 63)
                    begun[depth], rest[depth] = job, processing[job]
                    depth += 1
            if depth and now + rest[depth - 1] <= arrival:
                depth -= 1
                job = begun[depth]
                now += rest[depth]
                unbroken = max(unbroken, release[job]) + processing[job]
                lower += now - release[job]
                upper += unbroken - release[job]
                order[done] = job
                done += 1
            elif arrival == NEVER:
                break
            else:
                if depth:
                    rest[depth - 1] -= arrival - now
                now = arrival
        children[child, BOUND] = lower
        if upper < least:
            best, least = child, upper
    return best, least
