"""Project files, told apart by their extension."""

import os
from pathlib import Path

from solvers.errors import DataError
from solvers.labour.dzn import parse_dzn
from solvers.labour.project import Project
from solvers.labour.psplib import parse_sm
from solvers.labour.rcpsp import is_rcpsp, parse_rcp, parse_rcpsp
from solvers.labour.source import load
from solvers.options import whole_number

_PARSERS = {".dzn": parse_dzn, ".sm": parse_sm, ".rcp": parse_rcp}


def read_project(file: str | os.PathLike[str], workers: int | None = None) -> Project:
    """Read MiniZinc's .dzn, PSPLIB's .sm or Patterson's .rcp. Job k of the file is job k - 1 of the project.

    `workers` replaces the capacity of a project that has one resource.
    """
    if not isinstance(file, str | os.PathLike):
        raise DataError(f"file must be a path, not {file!r}.")
    if workers is not None:
        workers = whole_number("workers", workers)
    source = load(file)
    # Notepad and browsers append .txt to a name.
    suffix = Path(source.name.lower().removesuffix(".txt")).suffix
    if suffix not in _PARSERS:
        raise DataError(
            f"{source.name}: a project file's name must end in .dzn (MiniZinc), "
            ".sm (PSPLIB) or .rcp (Patterson)."
        )
    return (parse_rcpsp if suffix == ".dzn" and is_rcpsp(source) else _PARSERS[suffix])(source, workers)
