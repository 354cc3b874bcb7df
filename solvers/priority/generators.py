"""Random instances with two classes. Diamond's thesis has none for these problems."""

from numbers import Real

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Jobs, whole_number


def two_class_jobs(n: int, m: int, share: float = 0.5, rng: np.random.Generator | int | None = None) -> Jobs:
    """Draw `n` jobs for `m` machines, with times uniform in 1..100. The first round(share n) are class 1."""
    n, m = whole_number("n", n), whole_number("m", m)
    if not isinstance(share, Real) or isinstance(share, bool) or not 0 <= share <= 1:
        raise DataError(f"share must be a number from 0 to 1, not {share!r}.")
    processing = np.random.default_rng(rng).integers(1, 100, n, endpoint=True)
    return Jobs(processing, priority=np.where(np.arange(n) < round(share * n), 1, 2), machines=m)
