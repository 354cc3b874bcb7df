"""Deterministic local improvement."""

import math

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array
from solvers.labour.bounds import simple_bound
from solvers.labour.builder import as_schedule, makespan, reflected, reinsert
from solvers.labour.network import Network, mirrored, network, ordered_by
from solvers.labour.paced import build_by, justify_by
from solvers.labour.project import Project
from solvers.options import Progress, no_progress
from solvers.schedule import Schedule

# One pass rebuilds the schedule up to n^2 times.
MOST_JOBS = 500


def improve(jobs: Project, start: Schedule | None = None, progress: Progress = no_progress) -> Schedule:
    """Local search by justifying and reinserting jobs: never longer than its start.

    Without a schedule as `start`, it begins with the list that puts the longest remaining chain first.
    """
    net = network(jobs)
    require_improvable(net)
    bound = simple_bound(net)
    if start is None:
        return as_schedule(net, descend(net, longest_chain_first(net), bound, progress), bound)
    if not isinstance(start, Schedule) or start.problem != "labour":
        raise DataError("start must be the schedule that a labour method returned for this project.")
    times = _feasible_start(jobs, net, start)
    if start.bound is not None and start.bound > bound:
        bound = int(np.ceil(start.bound))
    return as_schedule(net, descend(net, times, bound, progress), bound)


def longest_chain_first(net: Network, deadline: float = math.inf) -> Array:
    return build_by(net, ordered_by(net, -net.tail), deadline)


def require_improvable(net: Network) -> None:
    if len(net.duration) > MOST_JOBS:
        raise DataError(
            f"Local improvement takes up to {MOST_JOBS} jobs, and this project has {len(net.duration):,}. "
            "Use labour.solve, which has a time limit."
        )


def descend(net: Network, start: Array, bound: int, progress: Progress = no_progress) -> Array:
    """Sweep forwards and backwards in time until neither direction shortens the schedule."""
    backwards = mirrored(net)
    progress(objective=int(makespan(net, start)), bound=int(bound))
    while (length := makespan(net, start)) > bound:
        turned = _sweep(backwards, reflected(net, start))
        start = _sweep(net, reflected(net, turned))
        if makespan(net, start) == length:
            break
        progress(objective=int(makespan(net, start)), bound=int(bound))
    return start


def _sweep(net: Network, start: Array) -> Array:
    justify_by(net, start, math.inf)
    order, length = ordered_by(net, start), makespan(net, start)
    for position in range(len(order)):
        length = reinsert(net, order, start, length, position)
    return start


def _feasible_start(project: Project, net: Network, schedule: Schedule) -> Array:
    """The starts without the stretches in which no job runs. The kernels trust them to be feasible."""
    given = np.asarray(schedule.start)
    numbers = given.shape == (len(project),) and given.dtype.kind in "iuf"
    if not numbers or not ((given >= 0) & (given < 2**53) & (given == np.floor(given))).all():
        raise DataError(
            f"The schedule must give a whole start time, 0 or more, to each of {len(project)} jobs."
        )
    start = given.astype(np.int64)
    order = np.argsort(start)
    busy_until = np.maximum.accumulate(np.append(0, (start + net.duration)[order]))[:-1]
    first, second = project.precedence.T
    in_order = (start[first] + net.duration[first] <= start[second]).all()
    start[order] -= np.maximum(start[order] - busy_until, 0).cumsum()
    if not in_order or (net.capacity < project.use(start).T).any():
        raise DataError(
            "The schedule is infeasible for this project. solvers.check(project, schedule) says why."
        )
    return start
