"""The time-indexed LP relaxation."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array
from solvers.labour.bounds import simple_bound
from solvers.labour.builder import makespan
from solvers.labour.grid import ALWAYS, NEVER, Grid
from solvers.labour.improvement import descend, longest_chain_first, require_improvable
from solvers.labour.network import Network, network
from solvers.labour.project import Project
from solvers.lp import new_lp, solve_lp
from solvers.schedule import Bound

MOST_ENTRIES = 250_000
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Relaxation(Bound):
    """A lower bound, and the fractional schedule of `jobs` behind it.

    `started[j, t]` is the fraction of job j that has started by time t. `completion[j]` is its mean end.
    """

    started: Array
    completion: Array
    jobs: Project = field(repr=False)


def x_lp(jobs: Project) -> Relaxation:
    """The time-indexed LP, rounded up: a lower bound, never below the critical path."""
    net = network(jobs)
    require_improvable(net)
    bound = simple_bound(net)
    # Any schedule's length is a valid horizon, and a short one makes the LP smaller and tighter.
    horizon = makespan(net, descend(net, longest_chain_first(net), bound))
    grid = Grid.within(net, int(net.tail.max()), horizon)
    if (entries := max(grid.entries(net), len(jobs) * horizon // 10)) > MOST_ENTRIES:
        raise DataError(
            f"The time-indexed LP of this project would have about {entries:,} terms, and the limit is "
            f"{MOST_ENTRIES:,}. Use labour.solve, or a coarser unit of time."
        )
    cost = np.zeros(grid.size)
    cost[grid.of(grid.end)] = -1
    value, solution = _minimise(cost, *_constraints(net, grid, horizon))
    # Rounding away the solver's noise keeps ties tied.
    times = np.arange(horizon + 1)
    started = np.array([solution[grid.started(job, times)] for job in range(len(jobs))])
    started = np.maximum.accumulate(started.clip(0, 1), axis=1)
    completion = ((1 - started).sum(axis=1) + jobs.duration).round(_DIGITS)
    bound = max(bound, math.ceil(horizon + value - 10**-_DIGITS))
    return Relaxation(bound, started.round(_DIGITS), completion, jobs)


def _constraints(net: Network, grid: Grid, horizon: int) -> tuple[Any, Array]:
    """A and b of A x <= b. A step is under way if it has started, and had not one length earlier."""
    from scipy.sparse import coo_array

    pairs = grid.implications(net)
    loads = len(net.capacity) * horizon
    rows = [loads + np.repeat(np.arange(len(pairs)), 2)]
    columns, values = [pairs.ravel()], [np.tile([1.0, -1.0], len(pairs))]
    for job in range(grid.end):
        for resource, offset, length, amount in net.steps[net.steps_at[job] : net.steps_at[job + 1]]:
            times = np.arange(grid.earliest[job], grid.latest[job] + length)
            for delay, sign in ((0, 1), (length, -1)):
                rows.append(resource * horizon + offset + times)
                columns.append(grid.started(job, times - delay))
                values.append(np.full(len(times), sign * amount / net.capacity[resource]))
    where = np.concatenate(rows), np.concatenate(columns)
    matrix = coo_array((np.concatenate(values), where), shape=(loads + len(pairs), grid.size)).tocsc()
    matrix.eliminate_zeros()
    return matrix, np.append(np.ones(loads), np.zeros(len(pairs)))


def _minimise(cost: Array, matrix: Any, limit: Array) -> tuple[float, Array]:
    """A lower bound on the optimal value, and an optimal vertex."""
    lower, upper = np.zeros(len(cost)), np.ones(len(cost))
    lower[ALWAYS], upper[NEVER] = 1, 0
    # Only the last job has a cost, and the simplex method stalls on so degenerate an LP.
    highs = new_lp(np.full(len(limit), -np.inf), limit, parallel="off", solver="ipx")
    # Python hears Ctrl-C only while it runs code of its own.
    highs.cbIpmInterrupt.subscribe(lambda event: None)
    highs.addCols(len(cost), cost, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    solution = solve_lp(highs, "Use labour.solve.")
    # The Lagrangian value of any non-negative prices is a bound, whatever the solver's tolerances were.
    price = np.maximum(-np.array(solution.row_dual), 0)
    reduced = cost + matrix.T @ price
    value = np.minimum(reduced * lower, reduced * upper).sum() - price @ limit
    return float(value), np.array(solution.col_value)
