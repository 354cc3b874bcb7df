"""Assigning literals, drawing their consequences, and taking them back."""

from solvers.compiled import inner
from solvers.labour.cdcl.activity import rise
from solvers.labour.cdcl.state import ASSIGNED, LEVEL, LINK, LITERALS, PROPAGATED, QUEUED, SIZE, WORK, State


@inner
def assign(s: State, literal: int, reason: int) -> None:
    variable = literal >> 1
    s.truth[literal], s.truth[literal ^ 1] = 1, -1
    s.level[variable], s.reason[variable], s.when[variable] = s.tally[LEVEL], reason, s.tally[ASSIGNED]
    s.trail[s.tally[ASSIGNED]] = literal
    s.tally[ASSIGNED] += 1


@inner
def watch(s: State, clause: int, side: int) -> None:
    literal = s.clauses[clause + LITERALS + side]
    s.clauses[clause + LINK + side], s.watch[literal] = s.watch[literal], 2 * clause + side


@inner
def propagate(s: State) -> int:
    """Draw all consequences. Returns the clause or row that fails, written as a reason, or 0."""
    clauses, truth = s.clauses, s.truth
    while s.tally[PROPAGATED] < s.tally[ASSIGNED]:
        literal = s.trail[s.tally[PROPAGATED]]
        s.tally[PROPAGATED] += 1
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
                    assign(s, 2 * s.member[k, 0] + 1, -1 - row)
        false = literal ^ 1
        link, previous = s.watch[false], 0
        while link:
            s.tally[WORK] += 1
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
                    watch(s, clause, side)
                    continue
                if truth[other] < 0:
                    return clause
                assign(s, other, clause)
            previous = cell
    return 0


@inner
def retreat(s: State, level: int) -> None:
    while s.tally[ASSIGNED] and s.level[s.trail[s.tally[ASSIGNED] - 1] >> 1] > level:
        s.tally[ASSIGNED] -= 1
        literal = s.trail[s.tally[ASSIGNED]]
        if s.tally[ASSIGNED] < s.tally[PROPAGATED]:
            s.tally[PROPAGATED] -= 1
            for i in range(s.share_at[literal], s.share_at[literal + 1]):
                s.slack[s.share[i, 0]] += s.share[i, 1]
        s.truth[literal] = s.truth[literal ^ 1] = 0
        s.phase[literal >> 1] = literal
        if s.heap_place[literal >> 1] < 0:
            rise(s, literal >> 1, s.tally[QUEUED])
            s.tally[QUEUED] += 1
    s.tally[LEVEL] = level
