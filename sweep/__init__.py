"""Computational experiments on algorithms: a function and a grid of factors in, Parquet out."""

from importlib import import_module
from typing import Any

# The subpackage comes first, or its first import would replace the function of the same name.
import sweep.run as _subpackage  # noqa: F401
from sweep.api import load, run
from sweep.errors import EngineError, StoreError, StudyError
from sweep.external import command
from sweep.study.study import Study
from sweep.version import __version__

__all__ = [
    "EngineError",
    "StoreError",
    "Study",
    "StudyError",
    "__version__",
    "analysis",
    "command",
    "load",
    "run",
]


def __getattr__(name: str) -> Any:
    # It needs Polars, which `--help` should not wait for.
    if name == "analysis":
        return import_module("sweep.analysis")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
