"""The workers of one run: hiring them as the cluster allows, and letting them go."""

import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import ray

from sweep.code.shipping.project_files import ProjectFiles
from sweep.config.resources import Resources
from sweep.engines.feed import Assignment, terms_of
from sweep.engines.on_ray.actor import actor_class, own_release
from sweep.errors import EngineError
from sweep.study.experiment import Experiment
from sweep.worker.supervisor.runner_process import RunnerProcess
from sweep.worker.supervisor.supervisor import Supervisor

_LOOK_EVERY = 2.0
# Requests beyond the cluster's size, which show the autoscaler that there is more to do.
_LEAST_SPARE = 8
_SURPLUS_SECONDS = 10.0
# Longer than Ray takes to notice a dead node.
_FAILING_SECONDS = 60.0
# A node that goes down may lose a runner first. If its supervisor lives this long, the fault was the call's.
_PATIENCE, _PATIENCE_ON_CLUSTER = 0.5, 2.0


@dataclass(eq=False)
class Worker:
    actor: Any
    host: str | None = None  # known once it has answered
    node: str | None = None
    machine: Any = None
    ready: bool = False
    assignment: Assignment | None = None


class Pool:
    """`calls` maps each call under way to its worker, in the order in which they were made."""

    def __init__(self, experiment: Experiment, private: bool, warn: Callable[[str], None]) -> None:
        self._experiment, self._private, self._warn = experiment, private, warn
        self._class: Any = ray.remote(actor_class())
        self.workers: list[Worker] = []
        self.calls: dict[Any, Worker] = {}
        self.resources: Resources | None = None
        self.runtime_env: dict[str, Any] | None = None
        self.room, self._failing_since = 0, 0.0
        self._lost_nodes: set[str | None] = set()
        for resources in experiment.resources if private else ():
            _refuse_unavailable(resources)

    def require(self, resources: Resources) -> None:
        """From now on, hire workers with these resources."""
        self.dismiss(self.workers)
        self.resources, self._began = resources, time.monotonic()
        self._needed_at = self._began
        self._look(resources)
        if not self.room:
            self._warn(f"No node of the cluster has {resources}. Waiting for one to join.")

    def adjust(self, tasks: int) -> None:
        """Have a worker for each place in the cluster, but none without a task."""
        assert self.resources
        now = time.monotonic()
        if now - self._looked > _LOOK_EVERY:
            self._look(self.resources)
        asks_for_more = not self._private and (not self.room or now - self._began > _LOOK_EVERY)
        spare = max(_LEAST_SPARE, self.room) if asks_for_more else 0
        wanted = min(tasks, self._experiment.config.workers or self.room + spare)
        while len(self.workers) < wanted:
            self._hire(self.resources)
        if len(self.workers) == wanted or self._private:
            self._needed_at = now
        elif now - self._needed_at > _SURPLUS_SECONDS:
            unused = sorted((w for w in self.workers if not w.assignment), key=lambda worker: worker.ready)
            self.dismiss(unused[: len(self.workers) - wanted])

    def idle(self) -> list[Worker]:
        return [worker for worker in self.workers if worker.ready and not worker.assignment]

    def welcome(self, worker: Worker, answer: Any) -> None:
        """Take the next step with a worker that is not ready yet."""
        assert self.resources
        if worker.host is not None:
            worker.ready, worker.machine, self._failing_since = True, answer, 0.0
            return
        worker.host, worker.node = answer["host"], answer["node"]
        if "problem" in answer:
            raise EngineError(
                f"The worker on {worker.host} {answer['problem']}. Install the same packages on every node, "
                "or name them in the study's `runtime_env`."
            )
        runner = partial(RunnerProcess, directory=os.getcwd(), threads=math.ceil(self.resources.cpus))
        patience = _PATIENCE if self._private else _PATIENCE_ON_CLUSTER
        pinned = math.ceil(self.resources.cpus) * self._experiment.config.pin
        supervisor = partial(
            Supervisor, terms=terms_of(self._experiment.program), patience=patience, pinned=pinned
        )
        shared = not answer.get("differences") or self._files.is_shared(answer["differences"])
        self.calls[
            worker.actor.start.remote(supervisor, runner, self._parcel, None if shared else self._archive)
        ] = worker

    def lose(self, worker: Worker, error: Exception) -> bool:
        """Whether the worker's own task may be to blame, as it is not if its node has gone."""
        self.dismiss([worker])
        node_lost = isinstance(error, ray.exceptions.ActorUnavailableError) or getattr(
            error, "preempted", False
        )
        if worker.node and not node_lost:
            node_lost = not any(node["Alive"] and node["NodeID"] == worker.node for node in ray.nodes())
        if not worker.ready:
            self._false_start(error)
        elif node_lost and worker.node not in self._lost_nodes:
            self._lost_nodes.add(worker.node)
            self._warn(f"Lost a worker on {worker.host}. Its unfinished tasks will run again.")
        return not node_lost

    def _false_start(self, error: Exception) -> None:
        """A node that dies takes all the workers that waited for it, so only lasting failure counts."""
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        if isinstance(error, ray.exceptions.RuntimeEnvSetupError):
            raise EngineError(f"Ray cannot set up `runtime_env`: {' '.join(lines[-4:])} Mend that key.")
        self._failing_since = self._failing_since or time.monotonic()
        lasting = time.monotonic() - self._failing_since > _FAILING_SECONDS
        if isinstance(error, ray.exceptions.RayTaskError) or (
            lasting and not any(w.ready for w in self.workers)
        ):
            raise EngineError(f"Ray cannot start a worker: {lines[-1]}")

    def dismiss(self, workers: list[Worker]) -> None:
        gone = set(workers)
        self.workers = [worker for worker in self.workers if worker not in gone]
        self.calls = {call: worker for call, worker in self.calls.items() if worker not in gone}
        # Those that wait for a place go first, or they would start in the places of the others.
        for worker in sorted(gone, key=lambda worker: worker.host is not None):
            with suppress(Exception):
                ray.kill(worker.actor)

    def _look(self, resources: Resources) -> None:
        self.room = sum(resources.fitting(node["Resources"]) for node in ray.nodes() if node["Alive"])
        self._looked = time.monotonic()

    def _hire(self, resources: Resources) -> None:
        options = {"num_cpus": resources.cpus, "num_gpus": resources.gpus, "memory": resources.memory}
        options |= {"resources": dict(resources.custom), "runtime_env": self.runtime_env}  # type: ignore[dict-item]
        try:
            worker = Worker(self._class.options(**{k: v for k, v in options.items() if v}).remote())
        except (ValueError, TypeError) as error:
            raise EngineError(f"Ray refuses the study's `resources` or `runtime_env`: {error}") from error
        self.workers.append(worker)
        self.calls[worker.actor.greet.remote(self._question)] = worker

    @cached_property
    def _files(self) -> ProjectFiles:
        return self._experiment.project_files()

    @cached_property
    def _question(self) -> dict[str, Any] | None:
        if self._private:
            return None
        packages = self._experiment.packages()
        return {"release": own_release(), "packages": packages, "sample": self._files.sample()}

    @cached_property
    def _parcel(self) -> Any:
        """One copy in the object store serves all workers."""
        return ray.put(self._experiment.parcel)

    @cached_property
    def _archive(self) -> Any:
        """Made only once a worker turns out not to share the driver's disk."""
        return ray.put(self._files.archive(self._warn))


def _refuse_unavailable(resources: Resources) -> None:
    offered = ray.cluster_resources()
    if not resources.fitting(offered):
        has = ", ".join(f"{name} {offered.get(name, 0):g}" for name in resources.amounts)
        raise EngineError(
            f"`resources` asks for {resources}, and this machine offers {has}. "
            "Ask for less, or give the `address` of a cluster that has it."
        )
