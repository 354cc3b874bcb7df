"""What passes between the driver, a supervisor and the process that runs the user's code."""

import mmap
from collections.abc import MutableSequence, Sequence
from dataclasses import dataclass, field
from typing import Any

# Status, error, seconds, shape, and the value of each result in the shape.
Row = tuple[str, str | None, float | None, str, tuple[Any, ...]]

NO_RESULTS = "[]"

LiveState = MutableSequence[float]
# Slots of the live state, an array of doubles that a runner keeps up to date and its supervisor reads.
POSITION = 0  # of the running task in the batch, or -1 before the first
STOP = 1  # the runner starts no task from this position on; the supervisor lowers it
FUNCTION = 2  # the last one called, by its place in Program.functions
STARTED = 3  # when the current call began, moved forward by compile time; 0 between calls
COMPILING = 4  # 1 while Numba compiles or loads a kernel
BASELINE = 5  # resident bytes when the call began
SOLVING = 6  # seconds spent in solvers on this instance
JOURNAL = 7  # how much of the journal is written
SLOTS = 8


def shared_state(descriptor: int) -> Any:
    return memoryview(mmap.mmap(descriptor, 0)).cast("d")


@dataclass(frozen=True)
class Batch:
    """Tasks, column by column. Tasks with equal `instance` are neighbours."""

    solver: Sequence[int]
    replicate: Sequence[int]
    instance: Sequence[int]
    levels: dict[str, Sequence[Any]]


@dataclass(frozen=True)
class FatalInput:
    """An input that took an earlier process down, and that the next one must not build again."""

    name: str
    position: int
    status: str
    error: str


@dataclass(frozen=True)
class Reply:
    rows: bytes | None = None  # Arrow, for the next unfinished tasks of the batch
    unfinished: int = 0  # tasks that the worker still holds; it gives back any after those
    output: bytes = b""  # what the user's code printed
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None  # why the worker cannot run the study at all
