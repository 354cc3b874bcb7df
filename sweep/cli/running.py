"""The `run` command."""

from contextlib import suppress
from typing import TYPE_CHECKING

from sweep.cli import text
from sweep.cli.arguments import Arguments
from sweep.cli.progress import Terminal
from sweep.errors import first_line
from sweep.store.folder import Folder, without_credentials, write_file
from sweep.study.compose import Source
from sweep.study.prepare import prepared
from sweep.version import __version__

if TYPE_CHECKING:
    from sweep.run.session import Outcome

_REPORT, REPORT_STAMP = "report.html", ".reported"
_ENDINGS = {
    "interrupted": "Interrupted. What was finished is stored; repeat the command to go on.",
    "stopped early": (
        "Stopped early: every task so far failed, and so did a sample from across the grid. "
        "Mend the error above, or add stop_early=false to run them all."
    ),
}


def main(arguments: Arguments) -> int:
    return run_source(arguments.source())


def run_source(source: Source) -> int:
    """Returns the exit status."""
    outcome, failed = run_and_summarise(source)
    return 130 if outcome.run["state"] == "interrupted" else 1 if failed else 0


def run_and_summarise(source: Source) -> tuple["Outcome", int]:
    """The outcome, and how many rows of the table failed."""
    terminal = Terminal(without_credentials(source.study.location))
    with prepared(source) as experiment:
        from sweep.cli.summary import summarise
        from sweep.run.session import run_experiment
        from sweep.store.reading import scan_results

        outcome = run_experiment(experiment, terminal)
    summary, failed = summarise(scan_results(outcome.folder))
    if outcome.run["state"] in _ENDINGS:
        terminal.note(_ENDINGS[outcome.run["state"]])
    with suppress(OSError):
        print(f"\n{summary}\n")
        print(f"Ran {outcome.run['computed']:,} tasks in {text.duration(outcome.run['seconds'])}.")
        print(f"Results: {outcome.folder.location}/results.parquet", flush=True)
    if source.study.report is not False and outcome.run["state"] != "interrupted":
        _report(outcome.folder, terminal)
    return outcome, failed


def _report(folder: Folder, terminal: Terminal) -> None:
    """Drawing takes seconds, so it is skipped if the report shows these very rows already."""
    from sweep.store.manifest import read_manifest
    from sweep.study.hashing import digest

    try:
        manifest = read_manifest(folder)
        settings = [manifest.config[key] for key in ("name", "report", "predict")]
        stamp = digest(__version__, manifest.design, settings, folder.names("parts")).encode()
        if not {_REPORT, REPORT_STAMP} <= set(folder.names()) or folder.read(REPORT_STAMP) != stamp:
            from sweep.report import write_report

            write_report(folder, terminal.warn)
            write_file(folder, REPORT_STAMP, stamp)
    except Exception as error:
        terminal.warn(f"The results are safe, but the report was not written: {first_line(error)}")
        return
    with suppress(OSError):
        print(f"Report:  {folder.location}/{_REPORT}", flush=True)
