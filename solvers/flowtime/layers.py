"""The search of `exact` on one block of jobs: dynamic programming, one position of the sequence at a time.

Partial schedules of one length form a layer. A narrow search keeps only the best states of each layer,
and finds good schedules. A full one keeps all: what does not fit in memory waits on a stack.
"""

import time
from dataclasses import dataclass, field

import numpy as np

from solvers.flowtime.state_kernels import BOUND, JOB, PARENT, branch, complete, undominated
from solvers.jobs import Array

MEMORY = 2**29  # Bytes for the stack of layers.
MOST_CHILDREN = 2**20
_STEPS_BETWEEN_CLOCKS = 2**22


@dataclass(eq=False)
class Block:
    """Jobs in SPT order with the best `order` found for them, its flow time, and a lower bound."""

    processing: Array
    release: Array
    order: Array
    cost: int
    bound: int
    nodes: int = 0


@dataclass(eq=False)
class _Layer:
    """States sorted by bound. Those before `cursor` have been expanded, and `trail` outlives the rest."""

    states: Array
    left: Array
    code: Array
    cursor: int = 0
    trail: Array = field(init=False)

    def __post_init__(self) -> None:
        self.trail = self.states[:, [PARENT, JOB]].astype(np.int32)

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (self.states, self.left, self.code, self.trail))

    def forget_states(self) -> None:
        self.states, self.left, self.code = (
            array[:0].copy() for array in (self.states, self.left, self.code)
        )


def search(block: Block, width: int | None, deadline: float) -> None:
    """Improve the order and the bound of `block`, keeping `width` states of each layer, or all."""
    n = len(block.order)
    by_release = np.argsort(block.release, kind="stable")
    codes = np.random.default_rng(0).integers(2**62, size=n)
    everything = np.packbits(np.arange(-(-n // 64) * 64) < n, bitorder="little").view("<i8")
    root = np.array([[0, 0, 0, 0, block.bound]])
    stack = [_Layer(root, everything[None], np.zeros(1, np.int64))]
    used, dropped = stack[0].nbytes, block.cost
    while stack and time.monotonic() < deadline:
        layer = stack[-1]
        promising = int(np.searchsorted(layer.states[:, BOUND], block.cost))
        if layer.cursor >= promising:
            used -= stack.pop().nbytes
            continue
        room = (
            min((MEMORY - used) // (4 * (everything.nbytes + 64)), MOST_CHILDREN)
            if width is None
            else MOST_CHILDREN
        )
        children = np.empty((n + max(0, min(room, n * (promising - layer.cursor))), 5), np.int64)
        cursor, count = branch(
            block.processing, block.release, layer.left, layer.states[:promising], layer.cursor, children
        )
        children = children[:count]
        code = layer.code[children[:, PARENT]] ^ codes[children[:, JOB]]
        children = children[undominated(children, layer.left, code, n - len(stack))]
        if not _bound_by_srpt(block, stack, children, by_release, deadline):
            break
        children = children[children[:, BOUND] < block.cost]
        children = children[np.argsort(children[:, BOUND], kind="stable")]
        if width is not None and len(children) > width:
            dropped, children = min(dropped, int(children[width, BOUND])), children[:width].copy()
        parent, job = children[:, PARENT], children[:, JOB]
        left = layer.left[parent]
        left[np.arange(len(job)), job >> 6] ^= 1 << (job & 63)
        stack.append(_Layer(children, left, layer.code[parent] ^ codes[job]))
        used -= layer.nbytes
        layer.cursor = cursor
        if cursor == promising:
            layer.forget_states()
        used += layer.nbytes + stack[-1].nbytes
    unexplored = [
        int(layer.states[layer.cursor, BOUND]) for layer in stack if layer.cursor < len(layer.states)
    ]
    block.bound = max(block.bound, min(block.cost, dropped, *unexplored))


def _bound_by_srpt(
    block: Block, stack: list[_Layer], children: Array, by_release: Array, deadline: float
) -> bool:
    """Bound and complete every child, noting any better schedule. False if time ran out first."""
    n = len(by_release)
    tail, size = np.empty(n, np.int64), max(1, _STEPS_BETWEEN_CLOCKS // n)
    instance = (block.processing, block.release, by_release, stack[-1].left)
    for first in range(0, len(children), size):
        if time.monotonic() >= deadline:
            return False
        some = children[first : first + size]
        best, cost = complete(*instance, some, tail)
        block.nodes += len(some)
        if cost < block.cost:
            complete(*instance, some[best : best + 1], tail)
            state, head = some[best, PARENT], [some[best, JOB]]
            for layer in stack[:0:-1]:
                state, job = layer.trail[state]
                head.append(job)
            block.order, block.cost = np.concatenate([head[::-1], tail[: n - len(head)]]), cost
    return True
