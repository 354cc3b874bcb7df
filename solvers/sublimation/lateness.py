"""The engine for costs w max(0, C - d). With d = r, that is weighted flow time."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from solvers.jobs import Array
from solvers.options import Progress, no_progress
from solvers.sublimation import search
from solvers.sublimation.moves import Dated, perturbed

_FIRST_KICKS, _THOROUGH_KICKS = 3, 40  # for each job


def in_ticks(jobs: Dated) -> tuple[Array, Array, int]:
    """Whole processing times and release dates in the largest unit that they share, and that unit."""
    times = np.concatenate([jobs.processing, jobs.release - jobs.release.min()]).astype(np.int64)
    unit = int(np.gcd.reduce(times))
    return times[: len(jobs.due)] // unit, times[len(jobs.due) :] // unit, unit


def fits(jobs: Dated, memory: float = search.MEMORY) -> bool:
    is_whole = not (jobs.processing % 1).any() and not (jobs.release % 1).any()
    return is_whole and search.fits(*in_ticks(jobs)[:2], memory)


def solve(
    jobs: Dated,
    order: Array,
    limits: search.Limits,
    report: Progress = no_progress,
    interlude: search.Interlude | None = None,
) -> search.Outcome:
    """For jobs that `fits`. The guide counts time as `in_ticks` does."""
    rng, deadline = np.random.default_rng(0), limits.deadline
    order = perturbed(jobs, order, _FIRST_KICKS * len(order), rng, deadline)
    by_due = np.lexsort((jobs.processing, jobs.due))
    jobs = Dated(*(column[by_due] for column in jobs))
    processing, release, unit = in_ticks(jobs)
    times = jobs.release.min() + unit * np.arange(search.horizon_of(processing, release) + 1.0)
    costs = jobs.weight[:, None] * np.maximum(0, times - jobs.due[:, None])

    def improve(order: Array, thorough: bool) -> Array:
        return perturbed(jobs, order, _THOROUGH_KICKS * len(order) * thorough, rng, deadline)

    def renumbered(found: search.Outcome) -> search.Outcome:
        guide = found.guide and search.Guide(found.guide.prices[place], found.guide.rest[place])
        return replace(found, order=by_due[found.order], guide=guide)

    def in_between(found: search.Outcome) -> tuple[Array, bool]:
        assert interlude
        order, proved = interlude.search(renumbered(found))
        return place[order], proved

    problem, place = search.Problem(processing, release, costs, improve), np.argsort(by_due)
    own = interlude and replace(interlude, search=in_between)
    return renumbered(search.solve(problem, place[order], limits, report, own))


@cache
def compile_kernels() -> None:
    search.compile_kernels()
    perturbed(Dated(*np.ones((4, 2))), np.arange(2), 1, np.random.default_rng(0), math.inf)
