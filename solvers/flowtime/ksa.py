"""The KSA rules. Each starts with the job of least release + processing time, and sorts the rest once.

The paper sorts by a waiting time between a job's release and a completion time, whose subscript it leaves
open. `against` chooses it: the "first" job's, as the paper's prose says, or the "previous" job's in the
list by release + processing time, as the index ranges in its steps suggest.
"""

import numpy as np

from solvers.errors import DataError
from solvers.flowtime.dispatch import in_order
from solvers.jobs import Array, Jobs, require
from solvers.schedule import Schedule


def ksa1(jobs: Jobs, against: str = "first") -> Schedule:
    """KSA1 as printed, with no guarantee: the rest by the absolute value of their waiting time.

    `against="previous"` measures it from the preceding job of the list. Ties keep the list's order.
    """
    require(jobs, "flowtime.ksa1", "release")
    listed = _by_earliest_end(jobs)
    return _rest_by(jobs, listed, np.abs(_waiting(jobs, listed, against)))


def ksa2(jobs: Jobs, against: str = "first") -> Schedule:
    """KSA2 as printed, with no guarantee: the rest by waiting time, then release, then processing time.

    A waiting time below zero counts as zero. With `against="previous"`, one of zero or less takes the
    value of the preceding job of the list instead.
    """
    require(jobs, "flowtime.ksa2", "release")
    listed = _by_earliest_end(jobs)
    waiting = _waiting(jobs, listed, against).clip(0)
    if against == "previous":
        waiting = waiting[np.maximum.accumulate(np.arange(len(waiting)) * (waiting > 0))]
    return _rest_by(jobs, listed, waiting, jobs.release[listed[1:]], jobs.processing[listed[1:]])


def ksa_spt(jobs: Jobs) -> Schedule:
    """KSA's first job and the rest by processing time, then release: no guarantee, but near KSA's table."""
    require(jobs, "flowtime.ksa_spt", "release")
    listed = _by_earliest_end(jobs)
    return _rest_by(jobs, listed, jobs.processing[listed[1:]], jobs.release[listed[1:]])


def _by_earliest_end(jobs: Jobs) -> Array:
    return np.lexsort((jobs.release, jobs.release + jobs.processing))


def _waiting(jobs: Jobs, listed: Array, against: str) -> Array:
    if against not in ("first", "previous"):
        raise DataError(f"against must be 'first' or 'previous', not {against!r}.")
    other = listed[0] if against == "first" else listed[:-1]
    return jobs.release[other] + jobs.processing[other] - jobs.release[listed[1:]]


def _rest_by(jobs: Jobs, listed: Array, *keys: Array) -> Schedule:
    return in_order(jobs, np.append(listed[0], listed[1:][np.lexsort(keys[::-1])]))
