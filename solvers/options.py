"""Validation of the options that several families share."""

import math
from numbers import Real

from solvers.errors import DataError


def seconds(time_limit: object) -> float:
    """A time limit as a float. None means no limit."""
    if time_limit is None:
        return math.inf
    if isinstance(time_limit, Real) and not isinstance(time_limit, bool) and float(time_limit) >= 0:
        return float(time_limit)
    raise DataError(f"time_limit must be a number of seconds, 0 or more, not {time_limit!r}.")
