"""The random instances of Diamond's Table 2.1."""

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Jobs, whole_number


def diamond_jobs(n: int, largest: int = 1000, rng: np.random.Generator | int | None = None) -> Jobs:
    """Draw `n` jobs whose processing times and weights are uniform integers in 1..`largest`.

    The thesis scales both to sum to 1. Relative errors do not depend on the scale, and integers let
    `exact` find the optimum.
    """
    n, largest = whole_number("n", n), whole_number("largest", largest)
    if largest > 2**53:
        raise DataError(f"largest must be at most 2**53, not {largest}.")
    processing, weight = np.random.default_rng(rng).integers(1, largest, (2, n), endpoint=True)
    return Jobs(processing, weight=weight)
