"""The engine that runs everything in this process, where a debugger can reach it."""

import socket
import threading
from contextlib import suppress

from sweep.background import regularly
from sweep.code.shipping.interpreter import settings_restored
from sweep.config.resources import Resources
from sweep.engines.cpus import this_machine
from sweep.engines.feed import Assignment, Feed, batch_of
from sweep.engines.interrupt import Interrupt
from sweep.processes import new_children_killed
from sweep.study.experiment import Experiment
from sweep.worker.encoding import encode
from sweep.worker.live_state import SLOTS, STOP
from sweep.worker.messages import Reply, Row
from sweep.worker.runner.runner import Runner

_DELIVER_EVERY = 0.5


class InlineEngine:
    def __init__(self, experiment: Experiment, interrupt: Interrupt) -> None:
        self._interrupt = interrupt
        self._live = [0.0] * SLOTS
        self._runner = Runner(experiment.program, self._live, on_error=self._on_error)
        self._rows: list[Row] = []
        self._lock = threading.Lock()
        self._assignment: Assignment | None = None
        self._failure: Exception | None = None

    def execute(self, feed: Feed, resources: Resources) -> None:
        feed.working_on(socket.gethostname(), this_machine())
        with (
            self._runner.active(),
            settings_restored(),
            new_children_killed(lambda: self._interrupt.requested),
            # Finished rows must not wait behind a long call.
            regularly(_DELIVER_EVERY, lambda: self._deliver(feed), self._fail),
        ):
            while not (self._interrupt.requested or feed.stopped):
                with self._lock:
                    self._assignment = feed.assign()
                    if self._assignment is None:
                        return
                    batch = batch_of(self._assignment.tasks)
                self._live[STOP] = len(batch.solver)
                with suppress(KeyboardInterrupt):
                    try:
                        self._interrupt.may_raise = True
                        self._runner.run(batch, self._rows.append)
                    finally:
                        self._interrupt.may_raise = False
                if self._failure:
                    raise self._failure
                self._deliver(feed)
                feed.tick()

    def _on_error(self, error: BaseException) -> None:
        if self._interrupt.requested or type(error).__name__ == "BdbQuit":
            self._interrupt.requested = True
            raise KeyboardInterrupt

    def _deliver(self, feed: Feed) -> None:
        with self._lock:
            rows = self._rows[:]
            if rows and self._assignment:
                del self._rows[: len(rows)]
                warnings = list(self._runner.warnings.values())
                reply = Reply(encode(rows), self._assignment.tasks.height - len(rows), warnings=warnings)
                feed.receive(self._assignment, reply)

    def _fail(self, error: Exception) -> None:
        self._failure, self._live[STOP] = self._failure or error, 0
