"""The `replay` command."""

import faulthandler
import pdb
import traceback
from collections.abc import Callable
from typing import Any

from sweep import text
from sweep.cli.arguments import Arguments
from sweep.driver.replay import replay_task


def main(arguments: Arguments) -> int:
    task = arguments.task()

    def on_error(error: BaseException) -> None:
        if isinstance(error, KeyboardInterrupt) or type(error).__name__ == "BdbQuit":
            raise KeyboardInterrupt
        traceback.print_exception(error.with_traceback(error.__traceback__ and error.__traceback__.tb_next))
        if "--pdb" in arguments.flags:
            pdb.post_mortem(error.__traceback__)

    def wrap(solver: Callable[..., Any]) -> Callable[..., Any]:
        return (lambda *a, **k: pdb.runcall(solver, *a, **k)) if "--trace" in arguments.flags else solver

    faulthandler.enable(2)  # A crash in native code then shows where it was.
    replay = replay_task(arguments.folder(), task, on_error, wrap)
    print(f"{text.safe(replay.solver)} with {text.levels(replay.levels)}")
    if replay.error:
        print(text.safe(replay.error.partition("\n")[0]))
    stored = replay.stored or {}
    rows = [
        [name, *(repr(side.get(name))[:60] for side in (replay.now, stored))] for name in replay.now | stored
    ]
    print(f"\n{text.table(['', 'now', 'stored'], rows)}\n")
    if replay.changed_code:
        print(f"The code has changed since the run: {text.safe(replay.changed_code)}.")
    if replay.stored is None:
        print("There is no stored row to compare with.")
    elif replay.mismatches:
        print(f"It differs from the stored row in: {text.safe(', '.join(replay.mismatches))}.")
    else:
        print("It matches the stored row.")
    return int(replay.now["status"] != "ok" or bool(replay.stored and replay.mismatches))
