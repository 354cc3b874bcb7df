"""The random instances of Diamond's Table 2.1."""

from solvers.jobs import Jobs
from solvers.options import Seed, generator, job_count, whole_number


def diamond_jobs(n: int, largest: int = 1000, rng: Seed = None) -> Jobs:
    """Draw `n` jobs whose processing times and weights are uniform integers in 1..`largest`.

    The thesis scales both to sum to 1. Relative errors do not depend on the scale, and integers let
    `exact` find the optimum.
    """
    n, largest = job_count(n), whole_number("largest", largest, most=2**53)
    processing, weight = generator(rng).integers(1, largest, (2, n), endpoint=True)
    return Jobs(processing, weight=weight)
