"""From a result folder to its report. A view that fails costs only itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from sweep.analysis.selection import factors_of, usable
from sweep.analysis.summary import identical_replicates
from sweep.config.reporting import read_predict, read_report
from sweep.driver.reading import load_table
from sweep.errors import StoreError, StudyError, first_line
from sweep.report import drawing, wording
from sweep.report.contents import Note
from sweep.report.loading import slim, with_derived
from sweep.report.page import Page
from sweep.report.provenance import provenance
from sweep.report.results import Results
from sweep.report.views import views
from sweep.store.folder import Folder
from sweep.store.manifest import Manifest, read_manifest


def write_report(folder: Folder, warn: Callable[[str], None], manifest: Manifest | None = None) -> None:
    """Write report.html, figures/ and tables/. `manifest` stands in for the folder's own."""
    manifest, page = manifest or read_manifest(folder), Page(folder)
    stored = load_table(folder, warn)
    factors, solvers = factors_of(stored), [solver["name"] for solver in manifest.design["solvers"]]
    spec = read_report(manifest.config.get("report"), factors, solvers)
    predict = read_predict(manifest.config.get("predict"), factors)
    results = Results(stored, slim(stored), manifest.design["instance"], solvers, spec, predict)
    for name, sql in spec.derived.items():
        with _guarded(page, "Results", f"report.derived.{name}", alarming=True):
            results = replace(results, table=with_derived(results.table, name, sql, results.instance))
    results = _without_wrong_metrics(results, page)
    if results.rows < (tasks := manifest.runs[-1].tasks):
        unfinished = f"The study is unfinished: {results.rows:,} of {tasks:,} tasks have a row."
        page.add("Results", Note(unfinished, True))
    if manifest.design.get("precision"):
        adaptive = "Replicates are adaptive, so a mean over several cells favours the noisy ones."
        page.add("Results", Note(adaptive))
    if mixed := manifest.runs[-1].mixed_cpus:
        page.add("Results", Note(mixed, True))
    if identical := identical_replicates(stored):
        page.add("Results", Note(identical))
    with drawing.styled():
        for view in views(results, _folders(folder, manifest)) if results.rows else ():
            with _guarded(page, view.section, view.name, alarming=view.name.startswith("report.")):
                for item in view.items():
                    page.add(view.section, item)
    with _guarded(page, "Provenance", "the provenance", alarming=False):
        for item in provenance(manifest):
            page.add("Provenance", item)
    page.write(manifest.config["name"], _summary(results, manifest))
    for _, text in page.alarms:
        warn(text)


@contextmanager
def _guarded(page: Page, section: str, name: str, alarming: bool) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except StudyError as error:
        page.add(section, Note(f"The report leaves out {name}. {error}", alarming))
    except (Exception, pl.exceptions.PanicException) as error:
        page.add(
            section, Note(f"The report leaves out {name}: {type(error).__name__}: {first_line(error)}", True)
        )


def _without_wrong_metrics(results: Results, page: Page) -> Results:
    """One message for each, in place of one from every view that it would have had."""
    good = []
    for metric in results.spec.metrics:
        with _guarded(page, "Results", f"`{metric}` of report.metrics", alarming=bool(results.measured)):
            usable(results.table, metric)
            good.append(metric)
    return replace(results, spec=replace(results.spec, metrics=tuple(good)))


def _folders(folder: Folder, manifest: Manifest) -> list[Path]:
    """Where tables of published values may be. The study may have moved together with its results."""
    base = folder.local_path("") or Path.cwd()
    return [*(base / path for pair in manifest.folders for path in pair), Path.cwd()]


def _summary(results: Results, manifest: Manifest) -> str:
    solvers = wording.listed(results.present or results.solvers)
    day = manifest.runs[-1].started[:10]
    return f"{wording.counted(results.rows, 'row')} from {solvers}. Last run on {day}."
