"""What an engine gets from the driver."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, Protocol

import polars as pl

from sweep.code.commands.command import command
from sweep.grid.tasks import INSTANCE, SOLVER
from sweep.store.manifest import Machine
from sweep.study.program import Program
from sweep.worker.messages import Batch, Reply, Terms

_WORTH_PACKING = 200


@dataclass
class Assignment:
    """A batch that a worker holds."""

    tasks: pl.DataFrame  # those still unfinished
    losses: int
    sent: float = field(default_factory=perf_counter)
    finished: int = 0


class Notices(Protocol):
    def note(self, text: str) -> None: ...
    def warn(self, text: str) -> None: ...


class Feed(Protocol):
    """Hands out batches and takes the replies."""

    workers: int

    @property
    def waiting(self) -> int: ...
    @property
    def stopped(self) -> bool: ...
    @property
    def report_every(self) -> float: ...
    def assign(self) -> Assignment | None: ...
    def receive(self, assignment: Assignment, reply: Reply) -> None: ...
    def lose(self, assignment: Assignment, suspect: bool) -> None: ...
    def working_on(self, host: str, machine: Machine) -> None: ...
    def tick(self) -> None: ...


def terms_of(program: Program) -> list[Terms]:
    """In the order of `Program.functions`."""
    return [
        Terms(
            f.key,
            f.limits,
            isinstance(f.call, command),
            number < len(program.solvers) and program.is_observed(f),
            f.key in program.logged,
            program.measure,
        )
        for number, f in enumerate(program.functions)
    ]


def batch_of(tasks: pl.DataFrame) -> Batch:
    factors = [name for name in tasks.columns if name.isidentifier() and name not in ("task", "replicate")]
    levels = {name: _packed(tasks[name]) for name in factors}
    return Batch(
        _packed(tasks[SOLVER]),
        _packed(tasks["replicate"]),
        _packed(tasks[INSTANCE]),
        levels,
        _packed(tasks["task"]),
    )


def _packed(column: pl.Series) -> Sequence[Any]:
    """An array is pickled as one block, and a list item by item."""
    if len(column) < _WORTH_PACKING or not column.dtype.is_numeric() or column.has_nulls():
        return column.to_list()
    numbers = column.to_numpy()
    return array(numbers.dtype.char, numbers.tobytes())
