"""The `run` command."""

from contextlib import suppress
from typing import TYPE_CHECKING

from sweep.cli import text
from sweep.cli.arguments import Arguments
from sweep.cli.progress import Terminal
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
    outcome, failed = run_and_summarise(arguments.source())
    return 130 if outcome.run["state"] == "interrupted" else 1 if failed else 0


def run_and_summarise(source: Source) -> tuple["Outcome", int]:
    """The outcome, and how many rows of the table failed."""
    terminal = Terminal(source.study.location)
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
    return outcome, failed
