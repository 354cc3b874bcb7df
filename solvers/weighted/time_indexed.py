"""The non-preemptive time-indexed LP, solved by generating its columns.

It is written as one unit of flow from time 0 to the horizon. A job that starts at t is an arc from t to
t + p, and an idle period is an arc from t to t + 1, so no column has more than three non-zeros. Few of the
n T arcs carry flow. HiGHS starts with those near a good schedule, and its duals price the rest.
"""

from typing import Any

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array, Jobs, require
from solvers.lp import new_lp, solve_lp
from solvers.weighted.alpha import grid_orders
from solvers.weighted.greedy import swpt_order
from solvers.weighted.instance import Instance, as_instance, as_schedule, cheapest
from solvers.weighted.relaxation import Relaxation
from solvers.weighted.splitting import bpp2

MOST_ARCS = 1_000_000
LONGEST_HORIZON = 10_000

_WINDOW = 3
_NEW_ARCS_PER_JOB = 5
_TOLERANCE = 1e-7
_PRIMAL_SIMPLEX = 4


def x_lp(jobs: Jobs) -> Relaxation:
    """The non-preemptive time-indexed LP: a lower bound for integer times, never below `y_lp`.

    The horizon T runs from the first release to the last one plus all processing time. T may be at most
    10,000, and n T at most 1,000,000.
    """
    require(jobs, "weighted.x_lp", "release", "weight", integers=True)
    instance = as_instance(jobs, "x_lp")
    horizon = int(instance.release.max() + instance.processing.sum())
    if horizon > LONGEST_HORIZON or len(jobs) * horizon > MOST_ARCS:
        raise DataError(
            f"weighted.x_lp takes up to {LONGEST_HORIZON:,} periods and {MOST_ARCS:,} jobs x periods, and "
            f"this is {len(jobs):,} jobs x {horizon:,} periods. Use bpp2, or a coarser unit of time."
        )
    # HiGHS's tolerances are absolute, so it gets weights of about 1. A power of two loses no digits.
    scale = 2.0 ** np.frexp(instance.weight.max())[1]
    scaled = instance._replace(weight=instance.weight / scale)
    bound, job, start, amount = _generate_columns(scaled, _first_arcs(jobs, instance, horizon))
    return _as_relaxation(jobs, instance, float(bound * scale), job, start + jobs.processing[job], amount)


def _first_arcs(jobs: Jobs, instance: Instance, horizon: int) -> Array:
    """A table of jobs by start times that marks the surroundings of one good schedule."""
    order = cheapest(instance, [swpt_order(instance), *grid_orders(bpp2(jobs), 5)])
    start = as_schedule(jobs, order).start - jobs.release.min()
    return np.abs(np.arange(horizon) - start[:, None]) <= _WINDOW


def _generate_columns(instance: Instance, wanted: Array) -> tuple[float, Array, Array, Array]:
    """The optimal value, and the job, start and flow of each arc that was generated."""
    n, horizon = wanted.shape
    starts = np.arange(horizon)
    ends = starts + instance.processing.astype(np.int64)[:, None]
    allowed = (starts >= instance.release[:, None]) & (ends <= horizon)
    costs = np.where(allowed, instance.weight[:, None] * (ends - instance.release[:, None]), np.inf)
    ends = np.minimum(ends, horizon)
    highs = _idle_model(n, horizon)
    unused, arcs = allowed.copy(), []
    while (new := wanted & unused).any():
        job, start = np.nonzero(new)
        _add_columns(highs, costs[new], np.column_stack([start, ends[new], horizon + 1 + job]), [1, -1, 1])
        arcs.append((job, start))
        unused &= ~new
        solution = solve_lp(highs, "Use bpp2 instead.")
        potential, job_dual = np.split(np.array(solution.row_dual), [horizon + 1])
        # Idle arcs keep the price of a period from being negative, but only within HiGHS's tolerance.
        potential = np.maximum.accumulate(potential)
        priced = costs + (potential[ends] - potential[:-1])
        wanted = _most_promising(np.where(unused, priced - job_dual[:, None], 0))
    # The Lagrangian value of these prices is a bound whatever the tolerances were.
    bound = priced.min(axis=1).sum() - (potential[-1] - potential[0])
    job, start = np.concatenate(arcs, axis=1)
    return bound, job, start, np.array(solution.col_value)[horizon:]


def _most_promising(reduced: Array) -> Array:
    """Mark the few arcs of each job whose reduced cost is most negative."""
    count = min(_NEW_ARCS_PER_JOB, reduced.shape[1])
    marked = np.zeros(reduced.shape, bool)
    np.put_along_axis(marked, np.argsort(reduced, axis=1, kind="stable")[:, :count], True, axis=1)
    return marked & (reduced < -_TOLERANCE)


def _idle_model(n: int, horizon: int) -> Any:
    """A row for each time from 0 to the horizon, then one for each job, and the idle arcs."""
    supply = np.concatenate([[1], np.zeros(horizon - 1), [-1], np.ones(n)])
    # New columns leave the last basis feasible, so the primal method carries on from it.
    highs = new_lp(supply, supply, solver="simplex", simplex_strategy=_PRIMAL_SIMPLEX)
    _add_columns(highs, np.zeros(horizon), np.arange(horizon)[:, None] + [0, 1], [1, -1])
    return highs


def _add_columns(highs: Any, costs: Array, rows: Array, coefficients: list[int]) -> None:
    count, width = rows.shape
    first = np.arange(count, dtype=np.int32) * width
    values = np.tile(np.array(coefficients, float), count)
    lower, upper = np.zeros(count), np.full(count, np.inf)
    highs.addCols(count, costs, lower, upper, rows.size, first, rows.ravel().astype(np.int32), values)


def _as_relaxation(
    jobs: Jobs, instance: Instance, bound: float, job: Array, end: Array, amount: Array
) -> Relaxation:
    """Each arc with flow is a piece, and counts as done when it ends."""
    used = np.flatnonzero(amount > _TOLERANCE)
    used = used[np.lexsort((job[used], end[used]))]
    job, end, amount = job[used], end[used], amount[used]
    amount = amount / np.bincount(job, amount)[job]
    done = np.empty(len(job))
    for each in range(len(jobs)):
        done[job == each] = amount[job == each].cumsum()
    # Rounding away the solver's noise keeps ties tied, and makes each job end at exactly 1.
    completion, origin = np.bincount(job, amount * end).round(9), jobs.release.min()
    return Relaxation(bound, completion + origin, job, (end + origin).astype(float), done.round(9), instance)
