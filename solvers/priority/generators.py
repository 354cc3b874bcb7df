"""Random instances with two classes. Diamond's thesis has none for these problems."""

import numpy as np

from solvers.jobs import Jobs
from solvers.options import Seed, fraction, generator, job_count, whole_number


def two_class_jobs(n: int, m: int, share: float = 0.5, rng: Seed = None) -> Jobs:
    """Draw `n` jobs for `m` machines, with times uniform in 1..100. The first round(share n) are class 1."""
    n, m = job_count(n), whole_number("m", m)
    share = fraction("share", share)
    processing = generator(rng).integers(1, 100, n, endpoint=True)
    return Jobs(processing, priority=np.where(np.arange(n) < round(share * n), 1, 2), machines=m)
