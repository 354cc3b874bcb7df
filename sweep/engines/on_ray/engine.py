"""The engine that runs a study on Ray: one actor for each worker, each with one batch at a time."""

import math
import os
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from sweep.config.resources import Resources
from sweep.engines.cpus import available_cpus
from sweep.engines.feed import Feed, Notices, batch_of
from sweep.engines.interrupt import Interrupt
from sweep.engines.on_ray import internals
from sweep.engines.on_ray.joining import joined_ray
from sweep.engines.on_ray.local import local_ray
from sweep.errors import EngineError
from sweep.study.experiment import Experiment

if TYPE_CHECKING:
    from sweep.engines.on_ray.pool import Pool

_CLOSING_SECONDS = 3.0


class RayEngine:
    """Ray is imported late, since it reads its settings from the environment as it loads."""

    def __init__(self, experiment: Experiment, interrupt: Interrupt, notices: Notices) -> None:
        experiment.parcel  # noqa: B018 (refuses, before Ray starts, functions that cannot be sent)
        self._experiment, self._interrupt, self._notices = experiment, interrupt, notices
        self._stack = ExitStack()
        self._pool: Pool | None = None

    def execute(self, feed: Feed, resources: Resources) -> None:
        with internals.without_chatter():
            pool = self._pool = self._pool or self._connect()
        import ray

        if pool.resources != resources:
            pool.require(resources)
        try:
            while not (self._interrupt.requested or feed.stopped):
                held = sum(worker.assignment.tasks.height for worker in pool.workers if worker.assignment)
                if not held and not feed.waiting:
                    return
                pool.adjust(held + feed.waiting)
                self._hand_out(pool, feed)
                calls = list(pool.calls)
                if ray.wait(calls, timeout=0.1)[0]:
                    for call in ray.wait(calls, num_returns=len(calls), timeout=0)[0]:
                        self._answer(pool, call, feed)
                feed.tick()
                self._require_ray()
        finally:
            if any(worker.assignment for worker in pool.workers):
                self._recall(pool, feed)

    def close(self) -> None:
        with self._stack:
            if self._pool:
                self._pool.dismiss(self._pool.workers)

    def _connect(self) -> "Pool":
        config, ray = self._experiment.config, sys.modules.get("ray")
        connected = ray is not None and ray.is_initialized()
        address = config.address or os.environ.get("RAY_ADDRESS") or "local"
        if connected and config.address:
            self._notices.warn(
                "This process is connected to a Ray already, which is used in place of `address`."
            )
        elif not connected and address == "local":
            largest = max(math.ceil(resources.cpus) for resources in self._experiment.resources)
            cpus = config.workers * largest if config.workers else available_cpus()
            self._stack.enter_context(local_ray(cpus, config.runtime_env))
        elif not connected:
            self._stack.enter_context(joined_ray(address, config.runtime_env))
            self._notices.note(f"Joined the Ray cluster at {address}.")
        from sweep.engines.on_ray.pool import Pool

        pool = Pool(self._experiment, not connected and address == "local", self._notices.warn)
        pool.runtime_env = config.runtime_env if connected else None
        return pool

    def _require_ray(self) -> None:
        if not internals.is_running() and not self._interrupt.requested:
            raise EngineError("The local Ray has died. Repeat the command to go on from here.")

    def _hand_out(self, pool: "Pool", feed: Feed) -> None:
        feed.workers = max(1, min(len(pool.workers), pool.room))
        for worker in pool.idle():
            worker.assignment = feed.assign()
            if worker.assignment is None:
                return
            batch = batch_of(worker.assignment.tasks)
            pool.calls[worker.actor.work.remote(batch, feed.report_every, False)] = worker

    def _answer(self, pool: "Pool", call: Any, feed: Feed, closing: bool = False) -> None:
        import ray

        worker = pool.calls.pop(call)
        try:
            answer = ray.get(call)
        except ray.exceptions.RayError as error:
            if not closing and not self._interrupt.requested:
                self._require_ray()
                suspect = pool.lose(worker, error)
                if worker.assignment:
                    feed.lose(worker.assignment, suspect)
            return
        if not worker.ready:
            pool.welcome(worker, answer)
            if worker.ready:
                peers = sum(other.ready and other.host == worker.host for other in pool.workers)
                feed.working_on(str(worker.host), replace(worker.machine, workers=peers))
        elif worker.assignment:
            feed.receive(worker.assignment, answer)
            if not worker.assignment.tasks.height:
                worker.assignment = None
            elif not closing:
                share = not feed.waiting and bool(pool.idle())
                pool.calls[worker.actor.work.remote(None, feed.report_every, share)] = worker

    def _recall(self, pool: "Pool", feed: Feed) -> None:
        """Collect what the workers have finished, and end them."""
        import ray

        try:
            pool.calls |= {
                worker.actor.close.remote(): worker for worker in pool.workers if worker.assignment
            }
            deadline = time.monotonic() + _CLOSING_SECONDS
            # In the order of the calls, since each reply continues the one before.
            for call in [call for call, worker in pool.calls.items() if worker.assignment]:
                if ray.wait([call], timeout=max(0, deadline - time.monotonic()))[0]:
                    self._answer(pool, call, feed, closing=True)
        finally:
            pool.dismiss(pool.workers)
