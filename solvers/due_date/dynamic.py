"""The exact and the approximate dynamic program."""

import math

import numpy as np

from solvers.due_date.table import best_sides, table_bytes
from solvers.due_date.zero_one import build, outward_order
from solvers.errors import DataError
from solvers.jobs import LARGEST_OBJECTIVE, Array, Jobs, require
from solvers.options import real, seconds, switch, whole_number
from solvers.schedule import Schedule


def exact(jobs: Jobs, time_limit: float | None = None, memory_limit: int = 10**9) -> Schedule:
    """The pseudo-polynomial dynamic program: optimal, in O(n P) for integer times that sum to P.

    A table of more than `memory_limit` bytes is refused. At `time_limit` the result is a greedy schedule
    with a lower bound.
    """
    require(jobs, "due_date.exact", "weight")
    if jobs.processing.dtype.kind == "f":
        raise DataError(
            "due_date.exact needs integer times. Scale them to a finer unit, or use approximate_dp."
        )
    limit = seconds(time_limit)
    quantum = int(np.gcd.reduce(jobs.processing))
    _require_room(jobs, quantum, memory_limit)
    order = outward_order(jobs.processing, jobs.weight)
    processing, weight = jobs.processing[order], jobs.weight[order]
    late, cost = best_sides(processing // quantum, weight, limit)
    if late is not None:
        return build(jobs, order, late, math.inf)
    return build(jobs, order, _greedy(weight), max(cost * quantum, _pair_bound(processing, weight)))


def approximate_dp(
    jobs: Jobs, quantum: float | None = None, relative: bool = False, memory_limit: int = 10**9
) -> Schedule:
    """The dynamic program on times rounded down to multiples of Q: at most n Q sum(w) above its bound.

    `quantum` is Q in the jobs' time unit or, if `relative`, as a share of the mean processing time. The
    default is 1% of the mean, made a whole number for integer times. The bound is the optimum of the
    rounded jobs. A table of more than `memory_limit` bytes is refused.
    """
    require(jobs, "due_date.approximate_dp", "weight")
    step = _absolute_quantum(jobs, quantum, relative)
    _require_room(jobs, step, memory_limit, relative)
    sizes = (jobs.processing // step).astype(np.int64)
    # A quantum below 1 enlarges the costs, perhaps past what int64 holds.
    overflows = float(sizes.sum()) * float(jobs.weight.sum()) >= LARGEST_OBJECTIVE
    weight = jobs.weight.astype(np.float64) if overflows else jobs.weight
    rounded_order = outward_order(sizes, jobs.weight)
    late = np.empty(len(jobs), np.bool_)
    late[rounded_order], cost = best_sides(sizes[rounded_order], weight[rounded_order])
    # The sides carry over, but the true ratios give the better order on each side.
    order = outward_order(jobs.processing, jobs.weight)
    return build(jobs, order, late[order], cost * step if (jobs.processing % step).any() else math.inf)


def _absolute_quantum(jobs: Jobs, quantum: object, relative: object) -> float:
    relative = switch("relative", relative)
    mean = float(jobs.processing.mean())
    if quantum is None:
        return max(1, int(mean / 100)) if jobs.processing.dtype.kind == "i" else mean / 100
    if not 0 < real(quantum) < 2**62:
        raise DataError(f"quantum must be a positive number below 2**62, not {quantum!r}.")
    step = real(quantum) * (mean if relative else 1)
    return int(step) if step.is_integer() and step < 2**62 else step


def _require_room(jobs: Jobs, quantum: float, memory_limit: object, relative: bool = False) -> None:
    """Refuse a table that is too large, and name a quantum that is known to fit."""
    limit = whole_number("memory_limit (in bytes)", memory_limit)
    needed = _bytes_needed(jobs, quantum)
    if needed <= limit:
        return
    cause = f"The table needs {needed:.3g} bytes, and memory_limit is {limit:,}."
    unit = float(jobs.processing.mean()) if relative else 1.0
    # The last row alone takes 17 bytes a quantum, so nothing much smaller than this can fit.
    coarser = max(quantum, 17 * float(jobs.processing.sum()) / (limit + 17 * len(jobs))) / unit
    while coarser * unit <= jobs.processing.max():
        coarser = float(f"{coarser * 1.1:.2g}")
        if _bytes_needed(jobs, _absolute_quantum(jobs, coarser, relative)) <= limit:
            option = f"quantum={coarser:.15g}" + (", relative=True" if relative else "")
            raise DataError(f"{cause} Raise the limit, or call approximate_dp with {option}, which fits.")
    raise DataError(f"{cause} No quantum fits in so little: raise the limit, or use anneal.")


def _bytes_needed(jobs: Jobs, quantum: float) -> float:
    if float(jobs.processing.max()) >= quantum * 1e100:
        return math.inf
    sizes = jobs.processing // quantum
    return table_bytes(sizes[outward_order(sizes, jobs.weight)])


def _greedy(weight: Array) -> Array:
    """From the outside in, put each job on the side where it delays less weight."""
    late = np.empty(len(weight), np.bool_)
    early_weight = late_weight = 0
    for job, own in reversed(list(enumerate(weight.tolist()))):
        late[job] = late_weight + own < early_weight
        if late[job]:
            late_weight += own
        else:
            early_weight += own
    return late


def _pair_bound(processing: Array, weight: Array) -> float:
    """A lower bound: the pairs on a common side cost at least half of all pairs, less a quarter of sum p w.

    It holds because the matrix min(p_i w_j, p_j w_i) is positive semidefinite.
    """
    pairs = (weight * (np.cumsum(processing) - processing)).sum().item()
    quadruple = 2 * pairs - (weight * processing).sum().item()
    return -(-quadruple // 4) if isinstance(quadruple, int) else quadruple / 4
