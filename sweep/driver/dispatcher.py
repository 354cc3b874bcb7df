"""The driver's side of a run, whatever the engine: which tasks go out, and what to do with the replies."""

from collections.abc import Callable, Iterator
from time import perf_counter

import polars as pl

from sweep.driver.early_stop import EarlyStop
from sweep.driver.queue import Piece, Queue, batch_seconds
from sweep.driver.recorder import Recorder
from sweep.engines.feed import Assignment
from sweep.errors import EngineError
from sweep.grid.tasks import INSTANCE
from sweep.worker.encoding import decode, encode
from sweep.worker.messages import NO_RESULTS, Reply

# Until one task has succeeded, little is sent ahead.
_CAUTIOUS_BATCH = 8
_MOST_LOSSES = 3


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
        self.workers, self.working_on, self.tick = 1, recorder.working_on, recorder.tick

    @property
    def waiting(self) -> int:
        return self.queue.waiting

    @property
    def stopped(self) -> bool:
        return self.early_stop.triggered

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
        tasks, assignment.tasks = assignment.tasks[: outcomes.height], assignment.tasks[outcomes.height :]
        assignment.finished += outcomes.height
        self.early_stop.finished(tasks, self.recorder.record(tasks, outcomes))
