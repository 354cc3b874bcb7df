"""Scheduling algorithms, one subpackage for each family of problems."""

from importlib import import_module
from types import ModuleType

from solvers.errors import CheckError, DataError
from solvers.jobs import Jobs
from solvers.schedule import Bound, Schedule
from solvers.verify import check

__all__ = [
    "Bound",
    "CheckError",
    "DataError",
    "Jobs",
    "Schedule",
    "check",
    "due_date",
    "flowtime",
    "parallel_due_date",
    "priority",
    "weighted",
]


def __getattr__(name: str) -> ModuleType:
    # Families load on first use, so that nobody waits for another family's dependencies.
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
