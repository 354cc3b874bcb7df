"""The greedy rule from the branch and bound of Belouadah, Posner and Potts."""

from solvers.jobs import Array, Jobs
from solvers.schedule import Schedule
from solvers.weighted.dispatch import densest_first
from solvers.weighted.instance import Instance, as_instance, as_schedule, by_release


def swpt(jobs: Jobs) -> Schedule:
    """Whenever the machine is free, start the released job with the largest w / p. O(n log n), no guarantee.

    Ties go to the earlier release, then to the earlier job.
    """
    return as_schedule(jobs, swpt_order(as_instance(jobs, "swpt")))


def swpt_order(instance: Instance) -> Array:
    arrivals, job_at = by_release(instance)
    return job_at[densest_first(arrivals)]
