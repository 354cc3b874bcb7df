"""Jobs as the exact searches see them: integer times, counted from the first release, in SPT order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.jobs import Array, Jobs
from solvers.options import Progress, no_progress, when_changed
from solvers.sequence import start_times


@dataclass(frozen=True, eq=False)
class Ticks:
    """Job k here is job `job[k]` of the instance. One tick is 2**`exponent` units of its time."""

    processing: Array
    release: Array
    job: Array
    exponent: int


def in_ticks(jobs: Jobs) -> Ticks:
    """Real times go on the finest grid that int64 allows, so that no proof hinges on a rounded sum."""
    processing, release, exponent = jobs.processing, jobs.release - jobs.release.min(), 0
    if processing.dtype.kind == "f":
        exponent = math.frexp(len(jobs) * (release.max() + processing.sum()))[1] - 61
        processing = np.rint(np.ldexp(processing, -exponent)).astype(np.int64).clip(1)
        release = np.rint(np.ldexp(release, -exponent)).astype(np.int64)
    job = np.lexsort((release, processing))
    return Ticks(processing[job], release[job], job, exponent)


def schedule_fields(jobs: Jobs, ticks: Ticks, order: Array, bound: int) -> dict[str, Any]:
    """The fields of a Schedule, from an order of the jobs of `ticks` and a bound on its flow time."""
    start, flow = start_times(ticks.job[order], jobs.processing, jobs.release)
    optimal = bound >= start_times(order, ticks.processing, ticks.release)[1]
    in_units = bound if isinstance(flow, int) else math.ldexp(bound, ticks.exponent)
    return {
        "start": start,
        "machine": np.zeros(len(jobs), np.int64),
        "objective": flow,
        "bound": flow if optimal else min(in_units, flow),
        "optimal": bool(optimal),
    }


def reporter(jobs: Jobs, ticks: Ticks, progress: Progress) -> Callable[[Array, int], None]:
    """Takes an order and a bound in ticks, and tells `progress` of them in the jobs' own unit."""
    news = when_changed(progress)

    def report(order: Array, bound: int) -> None:
        if progress is not no_progress:
            fields = schedule_fields(jobs, ticks, order, bound)
            news(objective=fields["objective"], bound=fields["bound"])

    return report
