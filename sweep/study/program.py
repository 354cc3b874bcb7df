"""What a worker needs in order to run any task of a study."""

from dataclasses import dataclass
from typing import Any

from sweep.study.limits import Limits
from sweep.study.wiring import Function


@dataclass(frozen=True)
class Program:
    seed: int
    inputs: dict[str, Function]  # in an order in which they can be built
    solvers: list[Function]
    check: Function | None
    limits: dict[str, Limits]  # by function key
    keep: frozenset[str]
    columns: frozenset[str]  # names that a result cannot take
    nullable: frozenset[str]  # factors that have null among their levels
    originals: dict[str, dict[str, Any]]  # factor -> text in its column -> level
    files: dict[str, dict[str, tuple[str, str]]]  # glob factor -> name -> path and digest

    @property
    def functions(self) -> list[Function]:
        return [*self.solvers, *self.inputs.values(), *([self.check] if self.check else [])]
