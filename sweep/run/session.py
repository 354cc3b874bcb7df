"""One run, from claiming the result folder to writing results.parquet."""

import time
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Protocol

from sweep.errors import EngineError, StudyError, suggest
from sweep.run.census import pending_tasks, take_census
from sweep.run.dispatcher import Dispatcher
from sweep.run.inline_engine import InlineEngine
from sweep.run.interrupt import Interrupt, interruptible
from sweep.run.observer import Observer
from sweep.run.ray_engine import RayEngine
from sweep.run.recorder import Recorder
from sweep.store import provenance
from sweep.store.folder import Folder, open_folder
from sweep.store.index import Index, origin_of, read_index
from sweep.store.kinds import is_kept, read_shape
from sweep.store.manifest import Manifest, claimed
from sweep.store.schema import remarks
from sweep.store.table import Table
from sweep.store.writer import PartWriter
from sweep.study.experiment import Experiment


class Engine(Protocol):
    def execute(self, dispatcher: Dispatcher) -> None: ...
    def close(self) -> None: ...


@dataclass(frozen=True)
class Outcome:
    folder: Folder
    run: dict[str, Any]  # its record in the manifest


def run_experiment(experiment: Experiment, observer: Observer) -> Outcome:
    folder, began = open_folder(experiment.source.study.location), time.perf_counter()
    with claimed(folder, observer.warn) as manifest, interruptible() as interrupt:
        index = read_index(folder, experiment.grid.design)
        _set_aside_damaged_parts(folder, index, observer)
        run = _begin_record(manifest, experiment, folder, index)
        failure = None
        try:
            run["state"] = _compute(experiment, Outcome(folder, run), manifest, index, observer, interrupt)
        except (StudyError, EngineError) as error:
            run["state"], failure = "failed", error
        if run["computed"]:
            del index
            index = read_index(folder, experiment.grid.design)
        _write_table(experiment, folder, index, observer)
        run |= {"ended": provenance.now(), "seconds": round(time.perf_counter() - began, 3)}
        manifest.write(folder)
    if failure:
        raise failure
    return Outcome(folder, run)


def _compute(
    experiment: Experiment,
    outcome: Outcome,
    manifest: Manifest,
    index: Index,
    observer: Observer,
    interrupt: Interrupt,
) -> str:
    """Run what is missing, and return the state in which the run ends."""
    study, grid, folder, run = experiment.source.study, experiment.grid, outcome.folder, outcome.run
    census = take_census(grid, index)
    total, pending = sum(solver.total for solver in census), sum(solver.pending for solver in census)
    run |= {"tasks": total, "reused": total - pending}
    observer.note(f"{study.name}: {total:,} tasks, {total - pending:,} reused, {pending:,} to run.")
    if not pending:
        return "finished"
    engine = _engine(experiment, observer, interrupt)
    manifest.write(folder)
    with ExitStack() as stack:
        stack.callback(engine.close)
        writer = stack.enter_context(PartWriter(folder, run["number"], origin_of(grid.design)))
        recorder = Recorder(grid.design, folder, writer, observer)
        may_stop_early = study.stop_early and not any(solver.succeeded for solver in census)
        dispatcher = Dispatcher(partial(pending_tasks, grid, index), pending, recorder, may_stop_early)
        observer.begin(pending)
        stack.callback(observer.end)
        try:
            engine.execute(dispatcher)
        finally:
            run |= {"computed": recorder.finished, "hosts": sorted({*run["hosts"], *recorder.hosts})}
    if interrupt.requested:
        return "interrupted"
    return "stopped early" if dispatcher.early_stop.triggered else "finished"


def _engine(experiment: Experiment, observer: Observer, interrupt: Interrupt) -> Engine:
    if experiment.source.study.engine == "ray":
        return RayEngine(experiment, interrupt)
    if any(experiment.program.limits.values()):
        observer.warn("The inline engine cannot enforce `limits`, so calls run to their end. Use engine=ray.")
    return InlineEngine(experiment, interrupt)


def _set_aside_damaged_parts(folder: Folder, index: Index, observer: Observer) -> None:
    for part in index.damaged:
        folder.move(part.name, part.name.replace("parts/", "damaged/"))
        observer.warn(
            f"{folder.location}/{part.name} is damaged. It is now in damaged/, and its tasks run again."
        )


def _begin_record(manifest: Manifest, experiment: Experiment, folder: Folder, index: Index) -> dict[str, Any]:
    source = experiment.source
    manifest.config, manifest.design = provenance.plain_config(source.study), asdict(experiment.grid.design)
    manifest.folders = provenance.recorded_folders(source.folders, folder)
    manifest.versions |= experiment.versions
    if manifest.runs and not manifest.has_table:
        manifest.runs[-1]["state"] = "killed"
    parts = [name for version in experiment.versions.values() for name in version]
    packages = {name.removeprefix("package ") for name in parts if name.startswith("package ")}
    number = 1 + max([0, *(part.run for part in index.parts), *(run["number"] for run in manifest.runs)])
    record = {"number": number, "state": "running", "started": provenance.now(), "computed": 0}
    record |= {"engine": source.study.engine} | provenance.environment(source.folders[0], packages)
    manifest.runs.append(record)
    return record


def _write_table(experiment: Experiment, folder: Folder, index: Index, observer: Observer) -> None:
    table = Table(folder, experiment.grid, index)
    table.write()
    for remark in remarks(table.values):
        observer.warn(remark)
    returned = {name for _, shape in table.shapes for name, _ in read_shape(shape)}
    for name in sorted(experiment.program.keep):
        if returned and not any(is_kept(result, [name]) for result in returned):
            observer.warn(f"`keep` names `{name}`, which no solver returned. {suggest(name, returned)}")
