"""A table of fixed size that remembers the partial sequences of a search."""

from typing import NamedTuple

import numpy as np

from solvers.compiled import inner
from solvers.jobs import Array

LARGEST_BYTES = 2**27

_PROBES = 16


class Memo(NamedTuple):
    """Each slot holds a set of jobs as bits, when its sequence frees the machine, and what that costs."""

    members: Array
    time: Array
    cost: Array


def empty_memo(n: int) -> Memo:
    words = n // 64 + 1
    slots = min(2 ** (n // 2 + 4), LARGEST_BYTES // (8 * (words + 2))) + _PROBES
    return Memo(np.zeros((slots, words), np.int64), np.zeros(slots), np.zeros(slots))


@inner
def remember(memo: Memo, members: Array, time: float, cost: float, weight_left: float) -> bool:
    """Record a sequence, unless one of the same jobs is known to be as good. Returns whether it is new.

    Ending later by d delays each remaining job by at most d. A full table forgets, which costs only time.
    """
    code = np.uint64(0)
    for word in members:
        code = (code ^ np.uint64(word)) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(29)
    home = int(code % np.uint64(len(memo.time) - _PROBES))
    target = -1
    for slot in range(home, home + _PROBES):
        if memo.time[slot] == 0:  # No sequence ends at 0, so the slot is free.
            target = slot if target < 0 else target
            break
        same = True
        for word in range(len(members)):
            same &= memo.members[slot, word] == members[word]
        if same and memo.cost[slot] + weight_left * max(0.0, memo.time[slot] - time) <= cost:
            return False
        if same and cost + weight_left * max(0.0, time - memo.time[slot]) <= memo.cost[slot]:
            target = slot
    if target < 0:
        target = home + int(code >> np.uint64(32)) % _PROBES
    for word in range(len(members)):
        memo.members[target, word] = members[word]
    memo.time[target], memo.cost[target] = time, cost
    return True
