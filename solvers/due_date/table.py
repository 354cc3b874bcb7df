"""The dynamic program over the total time of the early jobs (Diamond, equations 1.8 and 1.9).

Jobs are placed outward from the due date. Only two rows of costs are kept, and one bit for each state.
"""

import math
import time

import numpy as np

from solvers.compiled import kernel
from solvers.jobs import LARGEST_OBJECTIVE, Array


def table_bytes(sizes: Array) -> float:
    """The memory that `best_sides` needs for jobs of these sizes, in this order."""
    reach = np.cumsum(sizes, dtype=np.float64)
    # Two rows of 8-byte costs, one row of choices and its packed copy, and the bits of all rows.
    return float(17.125 * (reach[-1] + 1) + (np.floor(reach / 8) + 1).sum())


def best_sides(sizes: Array, weight: Array, time_limit: float = math.inf) -> tuple[Array | None, float]:
    """Which jobs are late in an optimum, and its cost. `sizes` are integers, in outward order.

    If time runs out the sides are None, and the cost is that of the jobs placed so far.
    """
    reach = np.cumsum(sizes)
    offsets = np.concatenate(([0], np.cumsum(reach // 8 + 1)))
    bits = np.empty(offsets[-1], np.uint8)
    old, new = np.zeros((2, reach[-1] + 1), weight.dtype)
    chose_late = np.empty(len(old), np.bool_)
    unreachable = weight.dtype.type(LARGEST_OBJECTIVE if weight.dtype.kind == "i" else math.inf)
    _place(old[:1], new[:1], chose_late, sizes[0] * 0, weight[0], unreachable)  # Compiles, off the clock.
    deadline = time.monotonic() + time_limit
    states = 1
    for job, size in enumerate(sizes):
        if time.monotonic() >= deadline:
            return None, old[:states].min().item()
        _place(old[:states], new[: states + size], chose_late, size, weight[job], unreachable)
        old, new, states = new, old, states + size
        bits[offsets[job] : offsets[job + 1]] = np.packbits(chose_late[:states], bitorder="little")
    early_time = int(old.argmin())
    cost = old[early_time].item()
    late = np.empty(len(sizes), np.bool_)
    for job in reversed(range(len(sizes))):
        late[job] = bits[offsets[job] + early_time // 8] >> (early_time % 8) & 1
        early_time -= 0 if late[job] else int(sizes[job])
    return late, cost


@kernel
def _place(old: Array, new: Array, chose_late: Array, size: int, weight: float, unreachable: float) -> None:
    """Add one job. Entry e of a row is the least cost with early jobs of total size e."""
    total = len(new) - 1
    for e in range(len(old)):
        new[e] = old[e] + weight * (total - e)
        chose_late[e] = True
    beyond = new[len(old) :]
    for e in range(len(beyond)):
        beyond[e] = unreachable
    # Shifted views keep the indices non-negative, which lets the loop vectorise.
    shifted, shifted_choice = new[size:], chose_late[size:]
    for e in range(len(old)):
        as_early = old[e] + weight * e
        shifted_choice[e] = shifted[e] <= as_early
        shifted[e] = min(shifted[e], as_early)
