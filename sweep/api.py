"""Running and loading studies from Python. Heavy packages are imported on first use."""

import os
from typing import TYPE_CHECKING, Any

from sweep.errors import StudyError
from sweep.study.study import Study

if TYPE_CHECKING:
    import polars as pl


def run(study: Study | str | os.PathLike[str] | None = None, **overrides: Any) -> "pl.LazyFrame":
    """Run what is missing of a Study, a study file or a bundled study, and return its table.

    An override is any key of a study. Mappings merge, so `factors={"n": [10]}` changes that factor alone.
    Failed tasks are rows of the table. After Ctrl-C, what is finished is stored and KeyboardInterrupt raised.
    """
    from sweep.cli.running import run_and_summarise
    from sweep.study.compose import compose
    from sweep.study.overrides import Override

    if not isinstance(study, Study | str | os.PathLike | None):
        raise StudyError(f"`study` is a {type(study).__name__}. Pass a name, a path or a sweep.Study(...).")
    named = os.fspath(study) if isinstance(study, os.PathLike) else study
    outcome, _ = run_and_summarise(compose(named, [Override(*pair) for pair in overrides.items()]))
    if outcome.run["state"] == "interrupted":
        raise KeyboardInterrupt
    from sweep.store.reading import load_table

    return load_table(outcome.folder)


def load(out: str | os.PathLike[str]) -> "pl.LazyFrame":
    """The table of a result folder. During a run, or after one was killed, it has the rows so far."""
    from sweep.store.folder import open_folder
    from sweep.store.reading import load_table

    return load_table(open_folder(out))
