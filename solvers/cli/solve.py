"""Carry out one request: read, solve, check, write, and say what came of it."""

import inspect
import math
import os
import sys
import time
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from numba.core.event import Listener, install_listener

from solvers import gantt
from solvers.cli.arguments import Request
from solvers.cli.catalogue import methods_of
from solvers.cli.instances import Instance, load
from solvers.cli.printing import as_json, as_text
from solvers.errors import DataError
from solvers.files import writer
from solvers.verify import check

_QUIET_SECONDS = 2.0


class _CompileNotice(Listener):
    """Compiling can take many seconds, which would look like a search that ignores its time limit."""

    def __init__(self) -> None:
        self._began: float | None = None

    def on_start(self, event: object) -> None:
        self._began = self._began or time.monotonic()
        if time.monotonic() - self._began > _QUIET_SECONDS:
            self._began = math.inf
            print("Compiling this method. That is done once, and then kept.", file=sys.stderr, flush=True)

    def on_end(self, event: object) -> None:
        pass


def solve(request: Request) -> None:
    # Before the search, which may be long.
    _check_target("--output", request.output, writer.SUFFIXES, request.file)
    _check_target("--gantt", request.gantt, gantt.SUFFIXES, request.file)
    instance = load(request)
    if request.gantt and len(instance.names) > gantt.MOST_JOBS:
        raise DataError(f"A Gantt chart holds at most {gantt.MOST_JOBS:,} jobs. Leave out --gantt.")
    with install_listener("numba:compile", _CompileNotice()):
        result = _run(request, instance)
        check(instance.jobs, result)
    try:
        if request.output:
            table = writer.schedule_table(result, instance.names, instance.lengths)
            _write(request.output, lambda path: writer.write_table(table, path))
        if request.gantt:
            title = f"{request.method.name} on {Path(request.file).name}"
            _write(request.gantt, lambda path: gantt.save(instance.jobs, result, instance.names, title, path))
    finally:  # A full disk must not cost the answer.
        if request.json:
            print(*instance.notes, sep="\n", end="\n" * bool(instance.notes), file=sys.stderr)
            print(as_json(result, instance), flush=True)
        else:
            print(as_text(result, instance, brief=sys.stdout.isatty() or bool(request.output)), flush=True)


def _run(request: Request, instance: Instance) -> Any:
    options = dict(request.for_method)
    # A method whose `start` may be a name looks it up by itself.
    if "start" in options and request.method.family == "labour":
        first = methods_of(request.method.family)[options["start"]].function
        seed = {"rng": 0} if "rng" in inspect.signature(first).parameters else {}
        options["start"] = first(instance.jobs, **seed)
    return request.method.function(instance.jobs, **options)


def _check_target(flag: str, path: Path | None, suffixes: Collection[str], source: str) -> None:
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise DataError(f"{flag} {path}: the name must end in {', '.join(suffixes)}.")
    if os.path.isdir(path) or not os.path.isdir(path.parent):
        raise DataError(f"{flag} {path}: name a file in a folder that exists.")
    if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
        raise DataError(f"{flag} {path}: this would overwrite the jobs. Choose another name.")


def _write(path: Path, write: Callable[[Path], None]) -> None:
    try:
        write(path)
    except OSError as error:
        raise DataError(
            f"{path}: cannot be written: {error.strerror or error}. Choose another place."
        ) from None
