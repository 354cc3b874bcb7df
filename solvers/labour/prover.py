"""The exact search: "is there a schedule of this length?" as a satisfiability problem."""

from collections import defaultdict

import numpy as np

from solvers.jobs import Array
from solvers.labour.cdcl import kernels
from solvers.labour.cdcl.state import CONFLICTS, FILLED, FOR_EVER, LITERALS, WORK, State, new_state
from solvers.labour.grid import ALWAYS, NEVER, Grid
from solvers.labour.network import Network

MOST_ENTRIES = 1_500_000

_TRUE = 2 * ALWAYS
_CONFLICTS_PER_TIDY = 2000
_MEMORY = 6000


class Prover:
    """Answers for any length up to the grid's horizon, and keeps what it learns from one to the next."""

    def __init__(self, net: Network, grid: Grid) -> None:
        self._grid, self._state = grid, _encode(net, grid)
        self._tidied, self.horizon = 0, int(grid.latest[-1])
        kernels.tidy(self._state, _TRUE, 0)

    @property
    def work(self) -> int:
        return int(self._state.tally[WORK])

    def shorten(self, start: Array, length: int) -> None:
        """From now on, want only schedules shorter than this one, and look near it first."""
        grid = self._grid
        if length <= self.horizon:
            self.horizon = length - 1
            kernels.tidy(self._state, self._ends_by(self.horizon), 0)
        for job, time in enumerate(start):
            times = np.arange(grid.earliest[job], grid.latest[job])
            self._state.phase[grid.of(job)] = 2 * grid.started(job, times) + (times < time)

    def ask(self, length: int, work: int) -> Array | bool:
        """The starts of a schedule within `length`; False if none exists; True if that is still open."""
        state, grid = self._state, self._grid
        conflicts = int(state.tally[CONFLICTS])
        if conflicts >= self._tidied + _CONFLICTS_PER_TIDY:
            self._tidied = conflicts
            kernels.tidy(state, _TRUE, conflicts - _MEMORY)
        if state.tally[FILLED] + LITERALS + len(state.trail) > len(state.clauses):
            kernels.tidy(state, _TRUE, FOR_EVER)
        answer = kernels.search(state, self._ends_by(length), work)
        if answer != kernels.FOUND:
            return answer == kernels.UNKNOWN
        return grid.earliest[:-1] + [(state.phase[grid.of(job)] & 1).sum() for job in range(grid.end)]

    def _ends_by(self, length: int) -> int:
        return 2 * int(self._grid.started(self._grid.end, length))


def _encode(net: Network, grid: Grid) -> State:
    """Each layer of a job gets a variable for each time unit, true if the layer covers that unit."""
    horizon, variables, false = int(grid.latest[-1]), grid.size, _TRUE + 1
    pairs = 2 * grid.implications(net)
    clauses = [np.array([[2 * NEVER + 1, false, false]]), _table(pairs[:, 0] + 1, pairs[:, 1], false)]
    terms = [np.empty((0, 3), np.int64)]
    for job in range(grid.end):
        for (offset, length), amounts in _layers(
            net.steps[net.steps_at[job] : net.steps_at[job + 1]]
        ).items():
            times = np.arange(grid.earliest[job], grid.latest[job] + length)
            begun, over = 2 * grid.started(job, times), 2 * grid.started(job, times - length)
            covers = variables + np.arange(len(times))
            variables += len(times)
            clauses += [
                _table(begun + 1, over, 2 * covers),
                _table(2 * covers + 1, begun, false),
                _table(2 * covers + 1, over + 1, false),
            ]
            terms += [
                _table(resource * horizon + offset + times, covers, amount) for resource, amount in amounts
            ]
    return new_state(
        variables, np.concatenate(clauses), np.concatenate(terms), np.repeat(net.capacity, horizon)
    )


def _table(*columns: Array | int) -> Array:
    return np.column_stack(np.broadcast_arrays(*columns))


def _layers(steps: Array) -> dict[tuple[int, int], list[tuple[int, int]]]:
    """Cut a job's profiles into horizontal slabs: (offset, length) -> [(resource, amount), ...].

    A slab is longer than the steps above it, so the search knows sooner which time units it must cover.
    """
    layers = defaultdict(list)
    for resource in np.unique(steps[:, 0]).tolist():
        changes = {}
        for _, offset, length, amount in steps[steps[:, 0] == resource].tolist():
            changes[offset] = amount
            changes.setdefault(offset + length, 0)
        stack = [(0, 0)]  # The slabs that are still open: (offset, height of the top).
        for time, height in sorted(changes.items()):
            begin = time
            while stack[-1][1] > height:
                begin, top = stack.pop()
                layers[begin, time - begin].append((resource, top - max(height, stack[-1][1])))
            if height > stack[-1][1]:
                stack.append((begin, height))
    return layers
