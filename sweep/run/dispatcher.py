"""The driver's side of a run, whatever the engine: which tasks go out, and what to do with the replies."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import polars as pl

from sweep.errors import EngineError
from sweep.run.arrow import decode, encode
from sweep.run.early_stop import EarlyStop
from sweep.run.messages import Batch, Reply
from sweep.run.queue import Piece, Queue, batch_seconds
from sweep.run.recorder import Recorder
from sweep.run.rows import NO_RESULTS
from sweep.study.grid import INSTANCE, SOLVER

# Until one task has succeeded, little is sent ahead.
_CAUTIOUS_BATCH = 8
_MOST_LOSSES = 3
_WORTH_PACKING = 200


@dataclass
class Assignment:
    """A batch that a worker holds."""

    tasks: pl.DataFrame  # those still unfinished
    losses: int
    sent: float = field(default_factory=perf_counter)
    finished: int = 0


def batch_of(tasks: pl.DataFrame) -> Batch:
    factors = [name for name in tasks.columns if name.isidentifier() and name not in ("task", "replicate")]
    levels = {name: _packed(tasks[name]) for name in factors}
    return Batch(_packed(tasks[SOLVER]), _packed(tasks["replicate"]), _packed(tasks[INSTANCE]), levels)


def _packed(column: pl.Series) -> Sequence[Any]:
    """An array is pickled as one block, and a list item by item."""
    if len(column) < _WORTH_PACKING or not column.dtype.is_numeric() or column.has_nulls():
        return column.to_list()
    numbers = column.to_numpy()
    return array(numbers.dtype.char, numbers.tobytes())


class Dispatcher:
    def __init__(
        self,
        pending: Callable[[], Iterator[pl.DataFrame]],
        count: int,
        recorder: Recorder,
        may_stop_early: bool,
    ) -> None:
        self.recorder = recorder
        self.queue = Queue(pending(), count)
        self.early_stop = EarlyStop(self.queue, pending, may_stop_early)
        self.workers = 1

    @property
    def report_every(self) -> float:
        """A batch of the usual length needs only one reply."""
        return 1.25 * batch_seconds(self.workers)

    def assign(self) -> Assignment | None:
        piece = self.queue.take(self.workers, _CAUTIOUS_BATCH if self.early_stop.armed else None)
        if piece is None:
            return None
        self.early_stop.sent(piece.tasks)
        return Assignment(piece.tasks, piece.losses)

    def receive(self, assignment: Assignment, reply: Reply) -> None:
        if reply.failure:
            raise EngineError(
                f"A worker cannot load the study: {reply.failure.splitlines()[0]}. If a package is missing, "
                "install it on every node, or name it in the study's `runtime_env`."
            )
        self.recorder.pass_on(reply)
        if reply.rows is not None:
            self._finish(assignment, pl.DataFrame(decode(reply.rows)))
            self.queue.measure(assignment.finished, perf_counter() - assignment.sent, self.workers)
        held, returned = assignment.tasks.head(reply.unfinished), assignment.tasks.slice(reply.unfinished)
        assignment.tasks = held
        if returned.height:
            splits_instance = held.height and held[INSTANCE][-1] == returned[INSTANCE][0]
            self.queue.put_back(Piece(returned), self.workers if splits_instance else 1)

    def lose(self, assignment: Assignment, suspect: bool) -> None:
        """The worker is gone. Its tasks are `suspect` unless its whole node went with it."""
        losses = assignment.losses + suspect
        if losses >= _MOST_LOSSES and assignment.tasks.height == 1:
            error = f"This task took its Ray worker down {losses} times, perhaps for lack of memory"
            self._finish(assignment, pl.DataFrame(decode(encode([("crash", error, None, NO_RESULTS, ())]))))
        elif assignment.tasks.height:
            # Halving finds the one task that kills workers. One loss may be chance, and the last is proof.
            halve = losses > 1 and assignment.tasks.height > 1
            self.queue.put_back(Piece(assignment.tasks, 1 if halve else losses), 2 if halve else 1)

    def _finish(self, assignment: Assignment, outcomes: pl.DataFrame) -> None:
        tasks, assignment.tasks = (
            assignment.tasks.head(outcomes.height),
            assignment.tasks.slice(outcomes.height),
        )
        assignment.finished += outcomes.height
        self.early_stop.finished(tasks, self.recorder.record(tasks, outcomes))
