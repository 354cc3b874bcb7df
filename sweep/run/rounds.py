"""Computing what is missing: one round, or with adaptive replicates several, each decided by the last."""

from contextlib import ExitStack
from functools import partial
from typing import Protocol

from sweep.run.census import Census, pending_tasks, take_census
from sweep.run.dispatcher import Dispatcher
from sweep.run.inline_engine import InlineEngine
from sweep.run.interrupt import Interrupt
from sweep.run.observer import Observer
from sweep.run.on_ray.engine import RayEngine
from sweep.run.recorder import Recorder
from sweep.store.folder import Folder
from sweep.store.index import Index, read_index
from sweep.store.replication import next_grid
from sweep.study.experiment import Experiment
from sweep.study.grid import Grid
from sweep.study.resources import Resources


class Engine(Protocol):
    def execute(self, dispatcher: Dispatcher, resources: Resources) -> None: ...
    def close(self) -> None: ...


class Rounds:
    def __init__(
        self, experiment: Experiment, recorder: Recorder, observer: Observer, interrupt: Interrupt
    ) -> None:
        self._experiment, self._recorder, self._observer = experiment, recorder, observer
        self._interrupt = interrupt
        self._engine: Engine | None = None
        self._stack = ExitStack()
        self._stopped_early = False

    def compute(self, folder: Folder, index: Index, census: list[Census]) -> str:
        """Return the state in which the run ends. `census` is that of the first round."""
        grid, first_replicate = self._experiment.grid, 0
        with self._stack:
            while True:
                if pending := sum(solver.pending for solver in census):
                    if first_replicate:
                        self._observer.note(f"Up to {grid.most:,} replicates where the interval is too wide.")
                    self._observer.begin(pending)
                    try:
                        self._round(grid, index, census, first_replicate)
                    finally:
                        self._observer.end()
                if self._interrupt.requested or self._stopped_early:
                    return "interrupted" if self._interrupt.requested else "stopped early"
                if pending and grid.design.precision:
                    self._recorder.flush()
                    index = read_index(folder, grid.design)
                if not (larger := next_grid(folder, grid, index)):
                    return "finished"
                # The earlier replicates are left alone, or a task that always fails would run in each round.
                grid, first_replicate = larger, grid.most
                census = take_census(grid, index, first_replicate)

    def _round(self, grid: Grid, index: Index, census: list[Census], first_replicate: int) -> None:
        """Solvers with equal resources run together, on the same workers."""
        needs = self._experiment.resources
        if self._experiment.source.study.engine == "inline":
            needs = [Resources()] * len(needs)
        may_stop = self._experiment.source.study.stop_early and not first_replicate
        may_stop &= not any(solver.succeeded for solver in census)
        for resources in dict.fromkeys(needs):
            solvers = [number for number, need in enumerate(needs) if need == resources]
            count = sum(census[number].pending for number in solvers)
            if count and not self._interrupt.requested:
                tasks = partial(pending_tasks, grid, index, first_replicate, solvers)
                dispatcher = Dispatcher(
                    tasks, count, self._recorder, may_stop and not self._recorder.any_succeeded
                )
                self._started_engine().execute(dispatcher, resources)
                self._stopped_early |= dispatcher.early_stop.triggered

    def _started_engine(self) -> Engine:
        if self._engine is None:
            self._engine = self._new_engine()
            self._stack.callback(self._engine.close)
        return self._engine

    def _new_engine(self) -> Engine:
        experiment, study = self._experiment, self._experiment.source.study
        if study.engine == "ray":
            return RayEngine(experiment, self._interrupt, self._observer)
        if any(experiment.program.limits.values()):
            self._observer.warn(
                "The inline engine cannot enforce `limits`, so calls run to their end. Use engine=ray."
            )
        if study.runtime_env:
            self._observer.warn("The inline engine does not apply `runtime_env`. Use engine=ray.")
        return InlineEngine(experiment, self._interrupt)
