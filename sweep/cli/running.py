"""The `run` command."""

from contextlib import suppress
from typing import TYPE_CHECKING

from sweep.cli import text
from sweep.cli.arguments import Arguments
from sweep.cli.progress import Terminal
from sweep.errors import first_line
from sweep.store.folder import Folder, without_credentials
from sweep.study.compose import Source
from sweep.study.prepare import prepared

if TYPE_CHECKING:
    from sweep.run.session import Outcome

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
    from sweep.store.reported import REPORT, due_stamp, record_stamp

    try:
        if stamp := due_stamp(folder):
            from sweep.report import write_report

            write_report(folder, terminal.warn)
            record_stamp(folder, stamp)
    except Exception as error:
        terminal.warn(f"The results are safe, but the report was not written: {first_line(error)}")
        return
    with suppress(OSError):
        print(f"Report:  {folder.location}/{REPORT}", flush=True)
