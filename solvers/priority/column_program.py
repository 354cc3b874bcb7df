"""The dynamic program for two classes (Diamond, section 5.4).

Column k holds the k-th last job of each machine. Each class fills its places from its longest job down, so
a schedule is fixed by the number of low-priority jobs in each column, and is feasible if those never rise.
A job in column k counts k times: the objective sums, column by column, the time still to be placed.

After ceil(n / m) columns every high-priority job has a place. The low-priority jobs that remain then fill
the widest columns allowed, so the program stops there, which makes it O(n**2) and not O(m n**2).
"""

import math

import numpy as np

from solvers.compiled import kernel
from solvers.jobs import LARGEST_OBJECTIVE, Array


def table_bytes(n_high: int, n_low: int, m: int) -> float:
    """The memory that `low_counts` needs: a layer of costs and choices, and one bit for each state."""
    column = np.arange(1, -(-(n_high + n_low) // m) + 1)
    states = (np.minimum(m, n_low // column) + 1.0) * (np.minimum(n_low, m * column) + 1)
    return 8.0 * (min(m, n_low) + 1) * (n_low + 1) + float(states.max() + np.ceil(states / 8).sum())


def low_counts(high: Array, low: Array, m: int) -> Array:
    """The number of low-priority jobs in each column of an optimum. Each class comes shortest first."""
    high_left, low_left = _time_left(high), _time_left(low)
    unreachable = low.dtype.type(LARGEST_OBJECTIVE if low.dtype.kind == "i" else math.inf)
    # cost[x, q]: q low-priority jobs in the columns so far, and at least x of them in the latest.
    cost = np.full((min(m, len(low)) + 1, len(low) + 1), unreachable)
    cost[:, 0] = 0
    columns = -(-(len(high) + len(low)) // m)
    choices = []
    for column in range(1, columns + 1):
        wider = np.zeros((min(m, len(low) // column) + 1, min(len(low), m * column) + 1), np.bool_)
        _add_column(cost, wider, column, m, high_left, low_left)
        choices.append((np.packbits(wider, bitorder="little"), wider.shape[1]))
    width, placed = _best_ending(cost, columns, m, low_left, unreachable)
    tail = [min(width, len(low) - first) for first in range(placed, len(low), max(width, 1))]
    counts = []
    for bits, row_length in reversed(choices):
        while _bit(bits, width * row_length + placed):
            width += 1
        counts.append(width)
        placed -= width
    return np.array(counts[::-1] + tail)


def _time_left(shortest_first: Array) -> Array:
    """Entry i is the time that remains once the i longest jobs have places."""
    return np.concatenate((np.cumsum(shortest_first)[::-1], [0]))


def _bit(bits: Array, index: int) -> bool:
    return bool(bits[index // 8] >> (index % 8) & 1)


@kernel
def _add_column(cost: Array, wider: Array, column: int, m: int, high_left: Array, low_left: Array) -> None:
    """Equations 5.24 and 5.25, in place. `wider[x, q]` marks where more than x jobs do better than x."""
    widest, most = wider.shape[0] - 1, wider.shape[1] - 1
    for x in range(widest, -1, -1):
        # Downward, so that cost[x, q - x] still belongs to the previous column.
        for q in range(most, column * x - 1, -1):
            value = cost[x, q - x] + low_left[q] + high_left[min(m * column - q, len(high_left) - 1)]
            if x < widest and q >= column * (x + 1) and cost[x + 1, q] < value:
                value, wider[x, q] = cost[x + 1, q], True
            cost[x, q] = value


@kernel
def _best_ending(cost: Array, columns: int, m: int, low_left: Array, unreachable: float) -> tuple[int, int]:
    """The best last state (x, q), when the low-priority jobs that remain follow in columns of x."""
    n_low = len(low_left) - 1
    best, best_x, best_q = cost[0, n_low], 0, n_low
    tail = np.zeros(n_low + 1, cost.dtype)
    for x in range(1, min(m, n_low // columns) + 1):
        for q in range(n_low, columns * x - 1, -1):
            after = min(q + x, n_low)
            tail[q] = low_left[after] + tail[after]
            if cost[x, q] < unreachable and cost[x, q] + tail[q] < best:
                best, best_x, best_q = cost[x, q] + tail[q], x, q
    return best_x, best_q
