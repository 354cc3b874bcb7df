"""The parameters of the objective."""

from typing import NamedTuple

from solvers.errors import DataError
from solvers.options import real, switch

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
        if not 0 <= real(value) <= _LARGEST:
            raise DataError(f"{name} must be a penalty from 0 to {_LARGEST}, not {value!r}.")
    return Penalties(float(idle), float(due), float(early), float(tardy), switch("zero_idle", zero_idle))
