"""The engine that runs a study on Ray: one actor for each worker, each with one batch at a time."""

import os
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

from sweep.errors import EngineError
from sweep.run import ray_session
from sweep.run.cpus import available_cpus
from sweep.run.dispatcher import Assignment, Dispatcher, batch_of
from sweep.run.interrupt import Interrupt
from sweep.run.supervisor import Setup, Supervisor
from sweep.study.experiment import Experiment

_REPORT_EVERY = 0.3
_CLOSING_SECONDS = 3.0


@dataclass
class _Worker:
    actor: Any
    assignment: Assignment | None = None
    host: str | None = None  # known once it has started


class RayEngine:
    def __init__(self, experiment: Experiment, interrupt: Interrupt) -> None:
        program = experiment.program
        limits = [(function.key, program.limits[function.key]) for function in program.functions]
        self._setup = Setup(experiment.parcel(), limits, os.getcwd())
        self._study, self._interrupt = experiment.source.study, interrupt
        self._stack = ExitStack()
        self._workers: list[_Worker] = []
        self._calls: dict[Any, _Worker] = {}
        self._false_starts = 0

    def execute(self, dispatcher: Dispatcher) -> None:
        wanted = self._connect(dispatcher.queue.waiting)
        import ray

        try:
            while not (self._interrupt.requested or dispatcher.early_stop.triggered):
                held = sum(w.assignment.tasks.height for w in self._workers if w.assignment)
                if not held and not dispatcher.queue.waiting:
                    return
                while len(self._workers) < min(wanted, held + dispatcher.queue.waiting):
                    self._hire()
                dispatcher.workers = len(self._workers)
                self._hand_out(dispatcher)
                for call in ray.wait(list(self._calls), timeout=0.1)[0]:
                    self._answer(call, dispatcher)
                dispatcher.recorder.tick()
                if not ray_session.is_running() and not self._interrupt.requested:
                    raise EngineError("The local Ray has died. Repeat the command to go on from here.")
        finally:
            self._recall(dispatcher)

    def close(self) -> None:
        self._stack.close()

    def _connect(self, tasks: int) -> int:
        """Make sure that there is a Ray, and return how many workers to use."""
        ray = sys.modules.get("ray")
        if ray is None or not ray.is_initialized():
            cpus = min(int(self._study.workers or available_cpus()), tasks)
            self._stack.enter_context(ray_session.local_ray(cpus))
            return cpus
        return int(self._study.workers or ray.cluster_resources().get("CPU", 1))

    def _hire(self) -> None:
        import ray

        worker = _Worker(ray.remote(Supervisor).options(num_cpus=1).remote(self._setup))
        self._workers.append(worker)
        self._calls[worker.actor.host.remote()] = worker

    def _idle(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.host and not worker.assignment]

    def _hand_out(self, dispatcher: Dispatcher) -> None:
        for worker in self._idle():
            worker.assignment = dispatcher.assign()
            if worker.assignment is None:
                return
            batch = batch_of(worker.assignment.tasks)
            self._calls[worker.actor.work.remote(batch, _REPORT_EVERY, False)] = worker

    def _answer(self, call: Any, dispatcher: Dispatcher, closing: bool = False) -> None:
        import ray

        worker = self._calls.pop(call)
        try:
            answer = ray.get(call)
        except ray.exceptions.RayError as error:
            if not closing and not self._interrupt.requested:
                self._lose(worker, dispatcher, error)
            return
        if worker.host is None:
            worker.host, self._false_starts = answer, 0
            dispatcher.recorder.hosts.add(answer)
        elif worker.assignment:
            dispatcher.receive(worker.assignment, answer)
            if not worker.assignment.tasks.height:
                worker.assignment = None
            elif not closing:
                share = not dispatcher.queue.waiting and bool(self._idle())
                self._calls[worker.actor.work.remote(None, _REPORT_EVERY, share)] = worker

    def _lose(self, worker: _Worker, dispatcher: Dispatcher, error: Exception) -> None:
        import ray

        self._workers.remove(worker)
        ray.kill(worker.actor)
        if worker.assignment:
            dispatcher.lose(worker.assignment, suspect=True)
        elif worker.host is None:
            self._false_starts += 1
            if self._false_starts > 2 * (len(self._workers) + 1):
                raise EngineError(f"Ray cannot start a worker: {str(error).strip().splitlines()[-1]}")

    def _recall(self, dispatcher: Dispatcher) -> None:
        """Collect what the workers have finished, and end them."""
        import ray

        workers, self._workers = self._workers, []
        try:
            self._calls |= {worker.actor.close.remote(): worker for worker in workers if worker.host}
            deadline = time.monotonic() + _CLOSING_SECONDS
            # In the order of the calls, since each reply continues the one before.
            for call in [call for call, worker in self._calls.items() if worker.host]:
                if ray.wait([call], timeout=max(0, deadline - time.monotonic()))[0]:
                    self._answer(call, dispatcher, closing=True)
        finally:
            self._calls = {}
            for worker in workers:
                with suppress(Exception):
                    ray.kill(worker.actor)
