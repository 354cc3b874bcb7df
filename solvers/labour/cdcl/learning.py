"""From a conflict to the clause that rules it out."""

from solvers.compiled import inner
from solvers.labour.cdcl.activity import rise
from solvers.labour.cdcl.state import ASSIGNED, CONFLICTS, FILLED, LEVEL, LITERALS, SIZE, USED, State
from solvers.labour.cdcl.trail import assign, retreat, watch


@inner
def _causes(s: State, reason: int, variable: int) -> int:
    """Put in scratch row 0 the false literals that forced `variable` (-1: the conflict). Returns how many."""
    size = 0
    if reason > 0:
        for i in range(reason + LITERALS, reason + LITERALS + s.clauses[reason + SIZE]):
            if s.clauses[i] >> 1 != variable:
                s.scratch[0, size] = s.clauses[i]
                size += 1
        return size
    row = -1 - reason
    room, before = s.capacity[row], s.tally[ASSIGNED] if variable < 0 else s.when[variable]
    for k in range(s.member_at[row], s.member_at[row + 1]):
        if s.member[k, 0] == variable or (s.truth[2 * s.member[k, 0]] > 0 and s.level[s.member[k, 0]] == 0):
            room -= s.member[k, 1]
    for k in range(s.member_at[row], s.member_at[row + 1]):
        other = s.member[k, 0]
        if room < 0:
            break
        if s.truth[2 * other] > 0 and s.level[other] > 0 and s.when[other] < before:
            room -= s.member[k, 1]
            s.scratch[0, size] = 2 * other + 1
            size += 1
    return size


@inner
def analyse(s: State, reason: int) -> int:
    """Put in scratch row 1 the clause of the first unique implication point, marked. Returns its size."""
    size, pending, position, variable = 1, 0, s.tally[ASSIGNED], -1
    while variable < 0 or pending:
        if reason > 0:
            s.clauses[reason + USED] = max(s.clauses[reason + USED], s.tally[CONFLICTS])
        for i in range(_causes(s, reason, variable)):
            cause = s.scratch[0, i] >> 1
            if not s.mark[cause] and s.level[cause]:
                s.mark[cause] = 1
                s.activity[cause] += s.activity[-1]
                if s.heap_place[cause] >= 0:
                    rise(s, cause, s.heap_place[cause])
                if s.level[cause] == s.tally[LEVEL]:
                    pending += 1
                else:
                    s.scratch[1, size] = s.scratch[0, i]
                    size += 1
        position -= 1
        while not s.mark[s.trail[position] >> 1]:
            position -= 1
        variable = s.trail[position] >> 1
        s.mark[variable], reason = 0, s.reason[variable]
        pending -= 1
    s.scratch[1, 0] = s.trail[position] ^ 1
    return size


@inner
def learn(s: State, size: int) -> None:
    """Store the analysed clause without the literals that its others imply, jump back, and apply it."""
    levels = marked = 0
    for i in range(1, size):
        levels |= 1 << (s.level[s.scratch[1, i] >> 1] & 63)
    clause, kept, back = s.tally[FILLED], 1, 0
    first = clause + LITERALS
    s.clauses[first] = s.scratch[1, 0]
    for i in range(1, size):
        variable, visit, known = s.scratch[1, i] >> 1, marked, marked
        implied = s.reason[variable] != 0
        while implied:
            for k in range(_causes(s, s.reason[variable], variable)):
                cause = s.scratch[0, k] >> 1
                if not s.mark[cause] and s.level[cause]:
                    implied = implied and s.reason[cause] != 0 and levels >> (s.level[cause] & 63) & 1 == 1
                    s.mark[cause], s.scratch[2, marked] = 1, cause
                    marked += 1
            if visit == marked:
                break
            variable = s.scratch[2, visit]
            visit += 1
        if not implied:
            while marked > known:
                marked -= 1
                s.mark[s.scratch[2, marked]] = 0
            s.clauses[first + kept] = literal = s.scratch[1, i]
            if s.level[literal >> 1] > back:
                back = s.level[literal >> 1]
                s.clauses[first + kept], s.clauses[first + 1] = s.clauses[first + 1], literal
            kept += 1
    for i in range(marked):
        s.mark[s.scratch[2, i]] = 0
    for i in range(1, size):
        s.mark[s.scratch[1, i] >> 1] = 0
    retreat(s, back)
    assign(s, s.clauses[first], clause)
    if kept > 1:
        s.clauses[clause + SIZE], s.clauses[clause + USED] = kept, s.tally[CONFLICTS]
        s.tally[FILLED] = first + kept
        for side in range(2):
            watch(s, clause, side)
