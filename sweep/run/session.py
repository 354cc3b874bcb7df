"""One run, from claiming the result folder to writing results.parquet."""

import time
from dataclasses import asdict, dataclass
from typing import Any

from sweep.errors import EngineError, StudyError, suggest
from sweep.run.census import take_census
from sweep.run.interrupt import Interrupt, interruptible
from sweep.run.observer import Observer
from sweep.run.recorder import Recorder
from sweep.run.rounds import Rounds
from sweep.store import provenance
from sweep.store.folder import Folder, open_folder
from sweep.store.index import Index, read_index
from sweep.store.kinds import is_kept, read_shape
from sweep.store.manifest import Manifest, claimed
from sweep.store.replication import grown, refuse_unknown_metric
from sweep.store.schema import remarks
from sweep.store.states import origin_of
from sweep.store.table import Table
from sweep.store.writer import PartWriter
from sweep.study.experiment import Experiment
from sweep.study.grid import Grid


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
        grid = grown(folder, experiment.grid, index)
        table = _write_table(folder, grid, index, observer)
        if grid.design.precision:
            run["tasks"] = sum(solver.total for solver in take_census(grid, index))
        run |= {"ended": provenance.now(), "seconds": round(time.perf_counter() - began, 3)}
        manifest.write(folder)
    if failure:
        raise failure
    if grid.design.precision:
        refuse_unknown_metric(table, grid.design.precision)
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
    known = take_census(grown(folder, grid, index), index) if grid.design.precision else census
    total, pending = sum(solver.total for solver in known), sum(solver.pending for solver in known)
    run |= {"tasks": total, "reused": total - pending}
    observer.note(f"{study.name}: {total:,} tasks, {total - pending:,} reused, {pending:,} to run.")
    if not pending:
        return "finished"
    manifest.write(folder)
    with PartWriter(folder, run["number"], origin_of(grid.design)) as writer:
        recorder = Recorder(grid.design, folder, writer, observer)
        try:
            return Rounds(experiment, recorder, observer, interrupt).compute(folder, index, census)
        finally:
            run |= {"computed": recorder.finished, "hosts": sorted({*run["hosts"], *recorder.hosts})}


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
    number = 1 + max([0, *(part.run for part in index.parts), *(run["number"] for run in manifest.runs)])
    record = {"number": number, "state": "running", "started": provenance.now(), "computed": 0}
    record |= {"engine": source.study.engine} | provenance.environment(
        source.folders[0], experiment.packages()
    )
    manifest.runs.append(record)
    return record


def _write_table(folder: Folder, grid: Grid, index: Index, observer: Observer) -> Table:
    table = Table(folder, grid, index)
    table.write()
    for remark in remarks(table.values):
        observer.warn(remark)
    returned = {name for _, shape in table.shapes for name, _ in read_shape(shape)}
    for name in sorted(grid.design.keep):
        if returned and not any(is_kept(result, [name]) for result in returned):
            observer.warn(f"`keep` names `{name}`, which no solver returned. {suggest(name, returned)}")
    return table
