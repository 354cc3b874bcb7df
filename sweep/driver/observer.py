"""What a run tells whoever is watching."""

from dataclasses import dataclass
from typing import Any, Protocol

from sweep.engines.feed import Notices


@dataclass(frozen=True)
class TaskError:
    task: str
    solver: str
    levels: dict[str, Any]  # with the replicate
    status: str
    error: str


class Observer(Notices, Protocol):
    def begin(self, tasks: int) -> None: ...
    def advance(self, finished: int, failed: int) -> None: ...
    def end(self) -> None: ...
    def task_failed(self, error: TaskError) -> None: ...
    def printed(self, text: str) -> None: ...
