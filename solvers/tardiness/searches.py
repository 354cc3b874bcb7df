"""Local search, and optimal schedules."""

import math
import time
from functools import partial

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array, Jobs
from solvers.options import Progress, Seed, generator, no_progress, seconds, when_changed, whole_number
from solvers.schedule import Schedule, SearchedSchedule
from solvers.sublimation import lateness
from solvers.sublimation.moves import Dated, perturbed, total_cost
from solvers.sublimation.search import MEMORY, Limits
from solvers.tardiness.rules import as_schedule, atc_order, dated

_MOST_JOBS = 10_000


def local_search(
    jobs: Jobs, kicks: int = 300, rng: Seed = None, progress: Progress = no_progress
) -> Schedule:
    """Moves and exchanges from the better of `edd` and `atc`: never worse than those.

    At each local optimum it shuffles a few neighbouring jobs and descends again, `kicks` times.
    """
    given, count, draw = dated(jobs, "local_search"), whole_number("kicks", kicks, 0, 10**9), generator(rng)
    if len(jobs) > _MOST_JOBS:
        raise DataError(
            f"tardiness.local_search takes up to {_MOST_JOBS:,} jobs, not {len(jobs):,}. Use atc."
        )
    report, order = when_changed(progress), _by_rule(given)
    report(objective=as_schedule(jobs, order).objective)
    best = as_schedule(jobs, perturbed(given, order, count, draw, math.inf))
    report(objective=best.objective)
    return best


def exact(
    jobs: Jobs, time_limit: float | None = None, memory_limit: int = MEMORY, progress: Progress = no_progress
) -> SearchedSchedule:
    """Successive sublimation dynamic programming: optimal, for integer times and about 200 jobs.

    At `time_limit` seconds or `memory_limit` bytes it returns its best schedule and bound, with `optimal`
    false. `nodes` is the size of its largest relaxation.
    """
    given, limit = dated(jobs, "exact", integers=True), seconds(time_limit)
    memory, report = whole_number("memory_limit", memory_limit), when_changed(progress)
    if not lateness.fits(given, memory):
        raise DataError(
            f"tardiness.exact keeps a table of jobs x time units, which here exceeds {memory:,} bytes. "
            "Use a coarser unit of time, raise memory_limit, or use local_search."
        )
    lateness.compile_kernels()
    found = lateness.solve(given, _by_rule(given), Limits(time.monotonic() + limit, memory), report)
    best = as_schedule(jobs, found.order, math.inf if found.proved else found.bound)
    report(objective=best.objective, bound=best.bound)
    fields = {"bound": best.bound, "optimal": best.optimal, "problem": best.problem, "nodes": found.nodes}
    return SearchedSchedule(best.start, best.machine, best.objective, **fields)  # type: ignore[arg-type]


def _by_rule(jobs: Dated) -> Array:
    return min(np.argsort(jobs.due, kind="stable"), atc_order(jobs, 2), key=partial(total_cost, jobs))
