"""The random instances of Diamond's Tables 3.1 to 3.8."""

import numpy as np

from solvers.jobs import Jobs, whole_number


def diamond_jobs(n: int, m: int, rng: np.random.Generator | int | None = None) -> Jobs:
    """Draw `n` jobs for `m` machines, with real processing times uniform in (0, 1]."""
    n, m = whole_number("n", n), whole_number("m", m)
    return Jobs(1 - np.random.default_rng(rng).random(n), machines=m)
