"""The engine that runs everything in this process, where a debugger can reach it."""

import threading
from contextlib import suppress

from sweep.background import regularly
from sweep.run.arrow import encode
from sweep.run.dispatcher import Assignment, Dispatcher, batch_of
from sweep.run.interrupt import Interrupt
from sweep.run.messages import GAUGES, STOP, Reply
from sweep.run.rows import Row
from sweep.run.runner import Runner
from sweep.study.code.parcel import key_kernel_caches
from sweep.study.experiment import Experiment
from sweep.study.resources import Resources

_DELIVER_EVERY = 0.5


class InlineEngine:
    def __init__(self, experiment: Experiment, interrupt: Interrupt) -> None:
        key_kernel_caches(experiment.kernel_keys())
        self._interrupt = interrupt
        self._gauges = [0.0] * GAUGES
        self._runner = Runner(experiment.program, self._gauges, enforce_limits=False, on_error=self._on_error)
        self._rows: list[Row] = []
        self._lock = threading.Lock()
        self._assignment: Assignment | None = None
        self._failure: Exception | None = None

    def execute(self, dispatcher: Dispatcher, resources: Resources) -> None:
        # Finished rows must not wait behind a long call.
        with self._runner.timing(), regularly(_DELIVER_EVERY, lambda: self._deliver(dispatcher), self._fail):
            while not (self._interrupt.requested or dispatcher.early_stop.triggered):
                with self._lock:
                    self._assignment = dispatcher.assign()
                    if self._assignment is None:
                        return
                    batch = batch_of(self._assignment.tasks)
                self._gauges[STOP] = len(batch.solver)
                with suppress(KeyboardInterrupt):
                    try:
                        self._interrupt.may_raise = True
                        self._runner.run(batch, self._rows.append)
                    finally:
                        self._interrupt.may_raise = False
                if self._failure:
                    raise self._failure
                self._deliver(dispatcher)
                dispatcher.recorder.tick()

    def close(self) -> None:
        pass

    def _on_error(self, error: BaseException) -> None:
        if self._interrupt.requested or type(error).__name__ == "BdbQuit":
            self._interrupt.requested = True
            raise KeyboardInterrupt

    def _deliver(self, dispatcher: Dispatcher) -> None:
        with self._lock:
            rows = self._rows[:]
            if rows and self._assignment:
                del self._rows[: len(rows)]
                warnings = [self._runner.warning] if self._runner.warning else []
                reply = Reply(encode(rows), self._assignment.tasks.height - len(rows), warnings=warnings)
                dispatcher.receive(self._assignment, reply)

    def _fail(self, error: Exception) -> None:
        self._failure, self._gauges[STOP] = self._failure or error, 0
