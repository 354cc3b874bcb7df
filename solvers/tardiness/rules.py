"""Dispatching rules, and the conversions that every method of the family makes."""

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array, Jobs, require
from solvers.options import real
from solvers.schedule import Schedule, on_one_machine
from solvers.sequence import start_times
from solvers.sublimation.moves import Dated

_MOST_FOR_ATC = 50_000


def edd(jobs: Jobs) -> Schedule:
    """Earliest due date first: optimal if it makes no job late, and otherwise no guarantee."""
    return as_schedule(jobs, np.argsort(dated(jobs, "edd").due, kind="stable"))


def atc(jobs: Jobs, k: float = 2) -> Schedule:
    """Apparent tardiness cost (Vepsalainen and Morton, 1987), in O(n^2), with no guarantee.

    Of the released jobs, it starts that of largest (w / p) exp(-slack / (k x their mean p)).
    """
    given = dated(jobs, "atc")
    if not 0 < real(k) < np.inf:
        raise DataError(f"k must be a number above 0, not {k!r}.")
    if len(jobs) > _MOST_FOR_ATC:
        raise DataError(f"tardiness.atc takes up to {_MOST_FOR_ATC:,} jobs, not {len(jobs):,}. Use edd.")
    return as_schedule(jobs, atc_order(given, k))


def atc_order(jobs: Dated, k: float) -> Array:
    with np.errstate(divide="ignore"):  # Logarithms, since a far due date would round every index to 0.
        density = np.log(jobs.weight / jobs.processing)
    waiting, order, clock = np.arange(len(jobs.due)), [], 0.0
    while len(waiting):
        clock = max(clock, jobs.release[waiting].min())
        ready = waiting[jobs.release[waiting] <= clock]
        slack = np.maximum(0, jobs.due[ready] - jobs.processing[ready] - clock)
        order.append(job := ready[np.argmax(density[ready] - slack / (k * jobs.processing[ready].mean()))])
        waiting, clock = waiting[waiting != job], clock + jobs.processing[job]
    return np.array(order)


def dated(jobs: Jobs, method: str, integers: bool = False) -> Dated:
    """As reals, with time counted from the first release. Refuses jobs in the name of `method`."""
    require(jobs, f"tardiness.{method}", "release", "weight", integers=integers)
    if jobs.due is None:
        raise DataError(f"tardiness.{method} needs a due date for each job. Pass Jobs(..., due=[...]).")
    first = jobs.release.min()
    return Dated(
        *(x.astype(float) for x in (jobs.processing, jobs.release - first, jobs.weight, jobs.due - first))
    )


def as_schedule(jobs: Jobs, order: Array, bound: float = 0) -> Schedule:
    """In the jobs' own number types.

    No job can end before its release plus its length, which is a bound too.
    """
    assert jobs.due is not None
    start, _ = start_times(order, jobs.processing, jobs.release)
    objective, least = (
        (jobs.weight * np.maximum(x - jobs.due + jobs.processing, 0)).sum().item()
        for x in (start, jobs.release)
    )
    return on_one_machine("tardiness", start, objective, max(bound, least))
