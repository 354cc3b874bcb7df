"""What passes between the driver, a supervisor and the process that runs the user's code."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sweep.config.limits import Limits

# Status, error, seconds, shape, and the value of each result in the shape.
Row = tuple[str, str | None, float | None, str, tuple[Any, ...]]

NO_RESULTS = "[]"


@dataclass(frozen=True)
class Batch:
    """Tasks, column by column. Tasks with equal `instance` are neighbours."""

    solver: Sequence[int]
    replicate: Sequence[int]
    instance: Sequence[int]
    levels: dict[str, Sequence[Any]]
    task: Sequence[int] = ()


@dataclass(frozen=True)
class Terms:
    """What a supervisor knows of one of the study's functions."""

    key: str
    limits: Limits
    is_command: bool  # which holds its program to the limits itself
    observed: bool = False
    logged: bool = False
    measure: tuple[str, ...] = ()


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
