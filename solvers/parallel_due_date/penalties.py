"""The parameters of the objective."""

from numbers import Real
from typing import NamedTuple

import numpy as np

from solvers.errors import DataError

# Far beyond any real cost, and small enough that no objective overflows.
_LARGEST = 1e100


class Penalties(NamedTuple):
    """The four costs for a unit of time, and whether idle time is forbidden outright."""

    idle: float
    due: float
    early: float
    tardy: float
    zero_idle: bool


def validated(idle: float, due: float, early: float, tardy: float, zero_idle: bool) -> Penalties:
    for name, value in (("idle", idle), ("due", due), ("early", early), ("tardy", tardy)):
        if not isinstance(value, Real) or isinstance(value, bool) or not 0 <= value <= _LARGEST:
            raise DataError(f"{name} must be a penalty from 0 to {_LARGEST}, not {value!r}.")
    if not isinstance(zero_idle, bool | np.bool_):
        raise DataError(f"zero_idle must be True or False, not {zero_idle!r}.")
    return Penalties(float(idle), float(due), float(early), float(tardy), bool(zero_idle))
