"""The search loop, and the pruning of the clauses between its runs."""

from solvers.compiled import kernel
from solvers.labour.cdcl.activity import most_active
from solvers.labour.cdcl.learning import analyse, learn
from solvers.labour.cdcl.state import (
    ASSIGNED,
    CONFLICTS,
    FILLED,
    FOR_EVER,
    LEVEL,
    LITERALS,
    REFUTED,
    SIZE,
    USED,
    WORK,
    State,
)
from solvers.labour.cdcl.trail import assign, propagate, retreat, watch

UNKNOWN, FOUND, IMPOSSIBLE = range(3)

_DECAY = 0.95
_CONFLICTS_PER_RESTART = 100


@kernel
def search(s: State, assumption: int, work: int) -> int:
    """Spend about `work` steps to find a model in which `assumption` holds, and leave it in `phase`."""
    stop, answer = s.tally[WORK] + work, UNKNOWN
    while not s.tally[REFUTED]:
        conflict = propagate(s)
        if conflict and s.tally[LEVEL] == 0:
            s.tally[REFUTED] = 1
        elif conflict:
            s.tally[CONFLICTS] += 1
            learn(s, analyse(s, conflict))
            s.activity[-1] /= _DECAY
            if s.activity[-1] > 1e100:
                for i in range(len(s.activity)):
                    s.activity[i] *= 1e-100
            if s.tally[WORK] >= stop or s.tally[FILLED] + LITERALS + len(s.trail) > len(s.clauses):
                break
            if s.tally[CONFLICTS] % _CONFLICTS_PER_RESTART == 0:
                retreat(s, 0)
        elif s.truth[assumption] < 0:
            answer = IMPOSSIBLE
            break
        elif s.tally[ASSIGNED] == len(s.trail):
            answer = FOUND
            for literal in s.trail:
                s.phase[literal >> 1] = literal
            break
        else:
            s.tally[LEVEL] += 1
            assign(s, s.phase[most_active(s)] if s.truth[assumption] else assumption, 0)
    retreat(s, 0)
    return IMPOSSIBLE if s.tally[REFUTED] else answer


@kernel
def tidy(s: State, fact: int, oldest: int) -> None:
    """Assert the literal `fact`, and drop what is settled and the clauses unused since conflict `oldest`."""
    if s.truth[fact] == 0:
        assign(s, fact, 0)
    s.tally[REFUTED] |= s.truth[fact] < 0
    s.watch[:] = 0
    old = new = 1
    while old < s.tally[FILLED]:
        used, end, size = s.clauses[old + USED], old + LITERALS + s.clauses[old + SIZE], 0
        needed = used >= oldest
        for i in range(old + LITERALS, end):
            needed = needed and s.truth[s.clauses[i]] <= 0
            if s.truth[s.clauses[i]] == 0:
                s.clauses[new + LITERALS + size] = s.clauses[i]
                size += 1
        if needed and size == 0:
            s.tally[REFUTED] = 1
        elif needed and size == 1:
            assign(s, s.clauses[new + LITERALS], 0)
        elif needed:
            s.clauses[new + SIZE], s.clauses[new + USED] = (
                size,
                max(used, FOR_EVER - 1) if size <= 3 else used,
            )
            for side in range(2):
                watch(s, new, side)
            new += LITERALS + size
        old = end
    s.tally[FILLED] = new
