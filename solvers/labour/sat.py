"""Conflict-driven clause learning over clauses and capacity rows."""

from solvers.compiled import kernel
from solvers.labour.inner import inner
from solvers.labour.sat_state import (
    ASSIGNED,
    CONFLICTS,
    FILLED,
    FOR_EVER,
    LEVEL,
    LINK,
    LITERALS,
    PROPAGATED,
    QUEUED,
    REFUTED,
    SIZE,
    USED,
    WORK,
    State,
)

UNKNOWN, FOUND, IMPOSSIBLE = range(3)

_DECAY = 0.95
_CONFLICTS_PER_RESTART = 100


@inner
def _assign(s: State, literal: int, reason: int) -> None:
    variable = literal >> 1
    s.truth[literal], s.truth[literal ^ 1] = 1, -1
    s.level[variable], s.reason[variable], s.when[variable] = s.count[LEVEL], reason, s.count[ASSIGNED]
    s.trail[s.count[ASSIGNED]] = literal
    s.count[ASSIGNED] += 1


@inner
def _watch(s: State, clause: int, side: int) -> None:
    literal = s.clauses[clause + LITERALS + side]
    s.clauses[clause + LINK + side], s.watch[literal] = s.watch[literal], 2 * clause + side


@inner
def _propagate(s: State) -> int:
    """Draw all consequences. Returns the clause or row that fails, written as a reason, or 0."""
    clauses, truth = s.clauses, s.truth
    while s.count[PROPAGATED] < s.count[ASSIGNED]:
        literal = s.trail[s.count[PROPAGATED]]
        s.count[PROPAGATED] += 1
        for i in range(s.share_at[literal], s.share_at[literal + 1]):
            s.slack[s.share[i, 0]] -= s.share[i, 1]
        for i in range(s.share_at[literal], s.share_at[literal + 1]):
            row = s.share[i, 0]
            if s.slack[row] < 0:
                return -1 - row
            for k in range(s.member_at[row], s.member_at[row + 1]):
                if s.member[k, 1] <= s.slack[row]:
                    break
                if truth[2 * s.member[k, 0]] == 0:
                    _assign(s, 2 * s.member[k, 0] + 1, -1 - row)
        false = literal ^ 1
        link, previous = s.watch[false], 0
        while link:
            s.count[WORK] += 1
            clause, side = link >> 1, link & 1
            cell, first = clause + LINK + side, clause + LITERALS
            link, other = clauses[cell], clauses[first + 1 - side]
            if truth[other] <= 0:
                spare, end = first + 2, first + clauses[clause + SIZE]
                while spare < end and truth[clauses[spare]] < 0:
                    spare += 1
                if spare < end:
                    clauses[first + side], clauses[spare] = clauses[spare], false
                    if previous:
                        clauses[previous] = link
                    else:
                        s.watch[false] = link
                    _watch(s, clause, side)
                    continue
                if truth[other] < 0:
                    return clause
                _assign(s, other, clause)
            previous = cell
    return 0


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
    room, before = s.capacity[row], s.count[ASSIGNED] if variable < 0 else s.when[variable]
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
def _rise(s: State, variable: int, place: int) -> None:
    while place and s.activity[s.heap[(place - 1) >> 1]] < s.activity[variable]:
        s.heap[place] = s.heap[(place - 1) >> 1]
        s.heap_place[s.heap[place]] = place
        place = (place - 1) >> 1
    s.heap[place], s.heap_place[variable] = variable, place


@inner
def _most_active(s: State) -> int:
    """Take the most active open variable from the heap, or return -1."""
    while s.count[ASSIGNED] < len(s.trail):
        top, place, child = s.heap[0], 0, 1
        s.count[QUEUED] -= 1
        while child < s.count[QUEUED]:
            child += s.activity[s.heap[child + 1]] > s.activity[s.heap[child]]
            s.heap[place] = s.heap[child]
            s.heap_place[s.heap[place]] = place
            place, child = child, 2 * child + 1
        if place < s.count[QUEUED]:
            _rise(s, s.heap[s.count[QUEUED]], place)
        s.heap_place[top] = -1
        if s.truth[2 * top] == 0:
            return top
    return -1


@inner
def _retreat(s: State, level: int) -> None:
    while s.count[ASSIGNED] and s.level[s.trail[s.count[ASSIGNED] - 1] >> 1] > level:
        s.count[ASSIGNED] -= 1
        literal = s.trail[s.count[ASSIGNED]]
        if s.count[ASSIGNED] < s.count[PROPAGATED]:
            s.count[PROPAGATED] -= 1
            for i in range(s.share_at[literal], s.share_at[literal + 1]):
                s.slack[s.share[i, 0]] += s.share[i, 1]
        s.truth[literal] = s.truth[literal ^ 1] = 0
        s.phase[literal >> 1] = literal
        if s.heap_place[literal >> 1] < 0:
            _rise(s, literal >> 1, s.count[QUEUED])
            s.count[QUEUED] += 1
    s.count[LEVEL] = level


@inner
def _analyse(s: State, reason: int) -> int:
    """Put in scratch row 1 the clause of the first unique implication point, marked. Returns its size."""
    size, pending, position, variable = 1, 0, s.count[ASSIGNED], -1
    while variable < 0 or pending:
        if reason > 0:
            s.clauses[reason + USED] = max(s.clauses[reason + USED], s.count[CONFLICTS])
        for i in range(_causes(s, reason, variable)):
            cause = s.scratch[0, i] >> 1
            if not s.mark[cause] and s.level[cause]:
                s.mark[cause] = 1
                s.activity[cause] += s.activity[-1]
                if s.heap_place[cause] >= 0:
                    _rise(s, cause, s.heap_place[cause])
                if s.level[cause] == s.count[LEVEL]:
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
def _learn(s: State, size: int) -> None:
    """Store the analysed clause without the literals that its others imply, jump back, and apply it."""
    levels = marked = 0
    for i in range(1, size):
        levels |= 1 << (s.level[s.scratch[1, i] >> 1] & 63)
    clause, kept, back = s.count[FILLED], 1, 0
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
    _retreat(s, back)
    _assign(s, s.clauses[first], clause)
    if kept > 1:
        s.clauses[clause + SIZE], s.clauses[clause + USED] = kept, s.count[CONFLICTS]
        s.count[FILLED] = first + kept
        for side in range(2):
            _watch(s, clause, side)


@kernel
def search(s: State, assumption: int, work: int) -> int:
    """Spend about `work` steps to find a model in which `assumption` holds, and leave it in `phase`."""
    stop, answer = s.count[WORK] + work, UNKNOWN
    while not s.count[REFUTED]:
        conflict = _propagate(s)
        if conflict and s.count[LEVEL] == 0:
            s.count[REFUTED] = 1
        elif conflict:
            s.count[CONFLICTS] += 1
            _learn(s, _analyse(s, conflict))
            s.activity[-1] /= _DECAY
            if s.activity[-1] > 1e100:
                for i in range(len(s.activity)):
                    s.activity[i] *= 1e-100
            if s.count[WORK] >= stop or s.count[FILLED] + LITERALS + len(s.trail) > len(s.clauses):
                break
            if s.count[CONFLICTS] % _CONFLICTS_PER_RESTART == 0:
                _retreat(s, 0)
        elif s.truth[assumption] < 0:
            answer = IMPOSSIBLE
            break
        elif s.count[ASSIGNED] == len(s.trail):
            answer = FOUND
            for literal in s.trail:
                s.phase[literal >> 1] = literal
            break
        else:
            s.count[LEVEL] += 1
            _assign(s, s.phase[_most_active(s)] if s.truth[assumption] else assumption, 0)
    _retreat(s, 0)
    return IMPOSSIBLE if s.count[REFUTED] else answer


@kernel
def tidy(s: State, fact: int, oldest: int) -> None:
    """Assert the literal `fact`, and drop what is settled and the clauses unused since conflict `oldest`."""
    if s.truth[fact] == 0:
        _assign(s, fact, 0)
    s.count[REFUTED] |= s.truth[fact] < 0
    s.watch[:] = 0
    old = new = 1
    while old < s.count[FILLED]:
        used, end, size = s.clauses[old + USED], old + LITERALS + s.clauses[old + SIZE], 0
        needed = used >= oldest
        for i in range(old + LITERALS, end):
            needed = needed and s.truth[s.clauses[i]] <= 0
            if s.truth[s.clauses[i]] == 0:
                s.clauses[new + LITERALS + size] = s.clauses[i]
                size += 1
        if needed and size == 0:
            s.count[REFUTED] = 1
        elif needed and size == 1:
            _assign(s, s.clauses[new + LITERALS], 0)
        elif needed:
            s.clauses[new + SIZE], s.clauses[new + USED] = (
                size,
                max(used, FOR_EVER - 1) if size <= 3 else used,
            )
            for side in range(2):
                _watch(s, new, side)
            new += LITERALS + size
        old = end
    s.count[FILLED] = new
