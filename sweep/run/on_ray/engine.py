"""The engine that runs a study on Ray: one actor for each worker, each with one batch at a time."""

import math
import os
import sys
import time
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from sweep.errors import EngineError
from sweep.run.cpus import available_cpus
from sweep.run.dispatcher import Dispatcher, batch_of
from sweep.run.interrupt import Interrupt
from sweep.run.observer import Observer
from sweep.run.on_ray import internals
from sweep.run.on_ray.joining import joined_ray
from sweep.run.on_ray.local import local_ray
from sweep.study.experiment import Experiment
from sweep.study.resources import Resources

if TYPE_CHECKING:
    from sweep.run.on_ray.crew import Crew

_CLOSING_SECONDS = 3.0


class RayEngine:
    """Ray is imported late, since it reads its settings from the environment as it loads."""

    def __init__(self, experiment: Experiment, interrupt: Interrupt, observer: Observer) -> None:
        experiment.parcel  # noqa: B018 (refuses, before Ray starts, functions that cannot be sent)
        self._experiment, self._interrupt, self._observer = experiment, interrupt, observer
        self._stack = ExitStack()
        self._crew: Crew | None = None

    def execute(self, dispatcher: Dispatcher, resources: Resources) -> None:
        with internals.without_chatter():
            crew = self._crew = self._crew or self._connect()
        import ray

        if crew.resources != resources:
            crew.require(resources)
        try:
            while not (self._interrupt.requested or dispatcher.early_stop.triggered):
                held = sum(worker.assignment.tasks.height for worker in crew.workers if worker.assignment)
                if not held and not dispatcher.queue.waiting:
                    return
                crew.adjust(held + dispatcher.queue.waiting)
                self._hand_out(crew, dispatcher)
                calls = list(crew.calls)
                if ray.wait(calls, timeout=0.1)[0]:
                    for call in ray.wait(calls, num_returns=len(calls), timeout=0)[0]:
                        self._answer(crew, call, dispatcher)
                dispatcher.recorder.tick()
                self._require_ray()
        finally:
            if any(worker.assignment for worker in crew.workers):
                self._recall(crew, dispatcher)

    def close(self) -> None:
        with self._stack:
            if self._crew:
                self._crew.dismiss(self._crew.workers)

    def _connect(self) -> "Crew":
        study, ray = self._experiment.source.study, sys.modules.get("ray")
        connected = ray is not None and ray.is_initialized()
        address = study.address or os.environ.get("RAY_ADDRESS") or "local"
        if connected and study.address:
            self._observer.warn(
                "This process is connected to a Ray already, which is used in place of `address`."
            )
        elif not connected and address == "local":
            largest = max(math.ceil(resources.cpus) for resources in self._experiment.resources)
            cpus = int(study.workers) * largest if study.workers else available_cpus()
            self._stack.enter_context(local_ray(cpus, study.runtime_env))
        elif not connected:
            self._stack.enter_context(joined_ray(address, study.runtime_env))
            self._observer.note(f"Joined the Ray cluster at {address}.")
        from sweep.run.on_ray.crew import Crew

        crew = Crew(self._experiment, not connected and address == "local", self._observer.warn)
        crew.runtime_env = dict(study.runtime_env or {}) if connected else None
        return crew

    def _require_ray(self) -> None:
        if not internals.is_running() and not self._interrupt.requested:
            raise EngineError("The local Ray has died. Repeat the command to go on from here.")

    def _hand_out(self, crew: "Crew", dispatcher: Dispatcher) -> None:
        dispatcher.workers = max(1, min(len(crew.workers), crew.room))
        for worker in crew.idle():
            worker.assignment = dispatcher.assign()
            if worker.assignment is None:
                return
            batch = batch_of(worker.assignment.tasks)
            crew.calls[worker.actor.work.remote(batch, dispatcher.report_every, False)] = worker

    def _answer(self, crew: "Crew", call: Any, dispatcher: Dispatcher, closing: bool = False) -> None:
        import ray

        worker = crew.calls.pop(call)
        try:
            answer = ray.get(call)
        except ray.exceptions.RayError as error:
            if not closing and not self._interrupt.requested:
                self._require_ray()
                suspect = crew.lose(worker, error)
                if worker.assignment:
                    dispatcher.lose(worker.assignment, suspect)
            return
        if not worker.ready:
            crew.welcome(worker, answer)
            dispatcher.recorder.hosts.add(str(worker.host))
        elif worker.assignment:
            dispatcher.receive(worker.assignment, answer)
            if not worker.assignment.tasks.height:
                worker.assignment = None
            elif not closing:
                share = not dispatcher.queue.waiting and bool(crew.idle())
                crew.calls[worker.actor.work.remote(None, dispatcher.report_every, share)] = worker

    def _recall(self, crew: "Crew", dispatcher: Dispatcher) -> None:
        """Collect what the workers have finished, and end them."""
        import ray

        try:
            crew.calls |= {
                worker.actor.close.remote(): worker for worker in crew.workers if worker.assignment
            }
            deadline = time.monotonic() + _CLOSING_SECONDS
            # In the order of the calls, since each reply continues the one before.
            for call in [call for call, worker in crew.calls.items() if worker.assignment]:
                if ray.wait([call], timeout=max(0, deadline - time.monotonic()))[0]:
                    self._answer(crew, call, dispatcher, closing=True)
        finally:
            crew.dismiss(crew.workers)
