"""The two job-splitting bounds of Belouadah, Posner and Potts."""

import numpy as np

from solvers.jobs import Jobs
from solvers.weighted.dispatch import split_jobs
from solvers.weighted.instance import Instance, as_instance, by_release
from solvers.weighted.relaxation import Relaxation


def y_lp(jobs: Jobs) -> Relaxation:
    """The preemptive time-indexed LP: a lower bound in O(n log n), equal to BPP1 and the completion-time LP.

    Its solution always runs the released job with the largest w / p. Ties go to the earlier release, then
    to the earlier job.
    """
    return _split(jobs, as_instance(jobs, "y_lp"), shift_weight=False)


def bpp2(jobs: Jobs) -> Relaxation:
    """Job splitting with weight moved to later pieces: a lower bound in O(n log n), never below `y_lp`."""
    return _split(jobs, as_instance(jobs, "bpp2"), shift_weight=True)


def _split(jobs: Jobs, instance: Instance, shift_weight: bool) -> Relaxation:
    arrivals, job_at = by_release(instance)
    bound, pieces = split_jobs(arrivals, shift_weight)
    job, whole = job_at[pieces.job], arrivals.processing[pieces.job]
    # Mean busy time plus half the processing time, written as a sum over the job's pieces.
    completion = np.bincount(job, pieces.length * (pieces.end + pieces.left)) / instance.processing
    origin = jobs.release.min()
    return Relaxation(
        bound, completion + origin, job, pieces.end + origin, (whole - pieces.left) / whole, instance
    )
