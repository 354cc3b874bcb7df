"""The versions of installed packages."""

import sys
from collections.abc import Mapping
from functools import cache
from importlib import metadata

from sweep.version import __version__


@cache
def version_of(package: str) -> str | None:
    """The version behind a top-level import name, or None for the standard library and for no package."""
    if package in sys.stdlib_module_names or not package:
        return None
    if package == "sweep":
        return __version__
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        names = sorted(set(_providers().get(package, ())))
        return " ".join(metadata.version(name) for name in names) or None


@cache
def _providers() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()  # Slow: it reads every distribution's list of files.
