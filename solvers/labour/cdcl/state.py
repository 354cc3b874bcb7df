"""The arrays of the satisfiability search. Literal 2 v asserts variable v, and 2 v + 1 denies it."""

from typing import NamedTuple

import numpy as np

from solvers.jobs import Array
from solvers.labour.network import grouped

# A clause is its size, the conflict at which it last helped, the links of its two watches, and its literals.
SIZE, USED, LINK, LITERALS = 0, 1, 2, 4
FOR_EVER = 2**31 - 1
# The cells of `State.tally`.
ASSIGNED, PROPAGATED, LEVEL, FILLED, QUEUED, CONFLICTS, WORK, REFUTED = range(8)

_ROOM_TO_LEARN = 2**23


class State(NamedTuple):
    """Clauses, and rows that cap the total amount of their true variables."""

    tally: Array
    clauses: Array
    watch: Array  # By literal: the link to follow when it becomes false, or 0.
    member_at: Array
    member: Array  # By row: (variable, amount), the largest amount first.
    share_at: Array
    share: Array  # By literal: (row, amount).
    capacity: Array
    slack: Array
    truth: Array  # By literal: 1, -1, or 0 while open.
    level: Array
    reason: Array  # By variable: the clause that forced it, minus one minus the row that did, or 0.
    when: Array
    trail: Array
    phase: Array  # By variable: the literal that last held.
    activity: Array  # By variable, and one more cell for the size of the next bump.
    heap: Array
    heap_place: Array
    mark: Array
    scratch: Array


def new_state(variables: int, clauses: Array, terms: Array, capacity: Array) -> State:
    """`clauses` has one in each row, and `terms` has rows of (row, variable, amount)."""
    table = np.zeros((len(clauses), LITERALS + clauses.shape[1]), np.int32)
    table[:, SIZE], table[:, USED], table[:, LITERALS:] = clauses.shape[1], FOR_EVER, clauses
    # Cell 0 stays empty, so that 0 can mean "no clause".
    store = np.zeros(1 + table.size + variables + _ROOM_TO_LEARN, np.int32)
    store[1 : 1 + table.size] = table.ravel()
    tally = np.zeros(8, np.int64)
    tally[FILLED], tally[QUEUED] = 1 + table.size, variables
    terms = terms[np.argsort(-terms[:, 2], kind="stable")].astype(np.int32)
    index = np.arange(variables, dtype=np.int32)
    return State(
        tally,
        store,
        np.zeros(2 * variables, np.int32),
        *grouped(terms[:, 0], np.ascontiguousarray(terms[:, 1:]), len(capacity)),
        *grouped(2 * terms[:, 1], np.ascontiguousarray(terms[:, ::2]), 2 * variables),
        capacity=capacity,
        slack=capacity.copy(),
        truth=np.zeros(2 * variables, np.int8),
        level=np.zeros_like(index),
        reason=np.zeros_like(index),
        when=np.zeros_like(index),
        trail=np.zeros_like(index),
        phase=2 * index,
        activity=np.append(np.zeros(variables), 1.0),
        heap=index.copy(),
        heap_place=index.copy(),
        mark=np.zeros(variables, np.int8),
        scratch=np.zeros((4, variables + clauses.shape[1]), np.int32),
    )
