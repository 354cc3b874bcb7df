"""The random instances of Diamond's Tables 3.1 to 3.8."""

from solvers.jobs import Jobs
from solvers.options import Seed, generator, job_count, whole_number


def diamond_jobs(n: int, m: int, rng: Seed = None) -> Jobs:
    """Draw `n` jobs for `m` machines, with real processing times uniform in (0, 1]."""
    n, m = job_count(n), whole_number("m", m)
    return Jobs(1 - generator(rng).random(n), machines=m)
