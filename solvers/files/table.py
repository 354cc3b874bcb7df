"""Jobs that remember the file they came from."""

from dataclasses import dataclass
from typing import Any

from solvers.jobs import Jobs


@dataclass(frozen=True, eq=False, init=False)
class JobTable(Jobs):
    """`names` has one entry for each job: its name in the file, or its number there, from 1.

    `columns` says which column gave each of "name", "processing", "release", "weight", "priority" and "due".
    `ignored` lists those left out on request, and `notes` all else that was left out or assumed.
    """

    names: tuple[str, ...]
    columns: dict[str, str]
    ignored: tuple[str, ...]
    notes: tuple[str, ...]
    spare: dict[int, str]  # the numbers and labels of the columns of numbers that have no role

    def __init__(
        self,
        jobs: Jobs,
        names: tuple[str, ...],
        columns: dict[str, str],
        ignored: tuple[str, ...],
        notes: tuple[str, ...],
        spare: dict[int, str] | None = None,
    ) -> None:
        vars(self).update(
            vars(jobs), names=names, columns=columns, ignored=ignored, notes=notes, spare=spare or {}
        )

    def __repr__(self) -> str:
        return Jobs.__repr__(self)  # Without what may be a million names.

    def __reduce__(self) -> Any:
        jobs = Jobs(*super().__reduce__()[1])  # type: ignore[arg-type]
        return JobTable, (jobs, self.names, self.columns, self.ignored, self.notes, self.spare)
