"""The optimal preemptive schedule (SRPT), and Guo et al.'s conversion of it (modified PSW)."""

from dataclasses import dataclass

import numpy as np

from solvers.flowtime.mpsw_kernel import mpsw_by_buckets
from solvers.flowtime.srpt_kernels import BUCKETS, srpt_by_buckets, srpt_by_heap
from solvers.jobs import Array, Jobs, require
from solvers.schedule import Bound, Schedule, on_one_machine
from solvers.sequence import is_sorted, start_times


@dataclass(frozen=True, eq=False)
class PreemptiveBound(Bound):
    """`completion` holds each job's completion time in the preemptive schedule."""

    completion: Array


def srpt(jobs: Jobs) -> PreemptiveBound:
    """Shortest remaining processing time first: a lower bound on total flow time, in O(n log n).

    Ties go to the earlier release, then to the earlier job, so a tie never interrupts the running job.
    """
    require(jobs, "flowtime.srpt", "release")
    order, ends, flow = _preemptive_order(jobs)
    completion = np.empty_like(ends)
    completion[order] = ends
    return PreemptiveBound(flow, completion)


def mpsw(jobs: Jobs) -> Schedule:
    """The order in which SRPT ends the jobs, in O(n log n): within 2 of the optimal total completion time.

    That factor does not hold for flow time. `bound` is SRPT's, so `gap` is the paper's Ratio.
    """
    require(jobs, "flowtime.mpsw", "release")
    longest = jobs.processing.max()
    if jobs.processing.dtype.kind == "i" and longest < BUCKETS and is_sorted(jobs.release):
        start, flow, bound = mpsw_by_buckets(jobs.processing, jobs.release, longest)
    else:
        order, _, bound = _preemptive_order(jobs)
        start, flow = start_times(order, jobs.processing, jobs.release)
    return on_one_machine("flowtime", start, flow, bound)


def _preemptive_order(jobs: Jobs) -> tuple[Array, Array, float]:
    """The jobs in SRPT's order of completion, their completion times in that order, and the flow time."""
    processing, release = jobs.processing, jobs.release
    short_integers = processing.dtype.kind == "i" and processing.max() < BUCKETS
    simulate = srpt_by_buckets if short_integers else srpt_by_heap
    if is_sorted(release):
        return simulate(processing, release)
    by_release = np.argsort(release, kind="stable")
    processing, release = processing[by_release], release[by_release]
    # Read-only, like the arrays of a Jobs, or Numba would compile the kernel a second time.
    processing.flags.writeable = release.flags.writeable = False
    order, ends, flow = simulate(processing, release)
    return by_release[order], ends, flow
