"""Scheduling algorithms, one subpackage for each family of problems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from solvers.errors import CheckError, DataError
from solvers.jobs import Jobs
from solvers.schedule import Bound, Schedule
from solvers.verify import check

if TYPE_CHECKING:
    from solvers.files.reader import read_jobs
    from solvers.labour import Project

__all__ = [
    "Bound",
    "CheckError",
    "DataError",
    "Jobs",
    "Project",
    "Schedule",
    "check",
    "due_date",
    "flowtime",
    "labour",
    "parallel_due_date",
    "priority",
    "read_jobs",
    "tardiness",
    "weighted",
]

_HOMES = {"Project": "labour", "read_jobs": "files.reader"}


def __getattr__(name: str) -> Any:
    # Families load on first use, so that nobody waits for another family's dependencies.
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
