"""The arguments that a function gets from a task: its levels, fixed keys, replicate and generator."""

import copy
from collections.abc import Sequence
from typing import Any

from sweep.code.shipping.mirror import mirrored
from sweep.grid.hashing import current_digest, generator, stream_name
from sweep.study.program import Program
from sweep.study.wiring import Function
from sweep.worker.failures import Failure
from sweep.worker.messages import Batch
from sweep.worker.runner.copies import copier, is_immutable


def canonical_levels(batch: Batch, program: Program) -> dict[str, Sequence[Any]]:
    """Undo what a typed column did to the levels: 10 beside 0.5 became 10.0, and a list became text."""
    levels = {}
    for name, column in batch.levels.items():
        if originals := program.originals.get(name):
            column = [originals.get(level) for level in column]
        elif type(next((level for level in column if level is not None), None)) is float:
            column = [int(x) if x is not None and x.is_integer() and abs(x) < 2**63 else x for x in column]
        levels[name] = column
    return levels


class Arguments:
    def __init__(self, function: Function, program: Program) -> None:
        self._function, self._program = function, program
        self._constant = {name: value for name, value in function.fixed.items() if is_immutable(value)}
        self._copied = {
            name: copier(value, lambda value=value: value)  # type: ignore[misc]
            for name, value in function.fixed.items()
            if name not in self._constant
        }
        self._special = [
            name for name in function.factors if name in program.originals or name in program.files
        ]
        self.files = [name for name in function.factors if name in program.files]
        self._takes_rng, self._takes_replicate = "rng" in function.extras, "replicate" in function.extras
        self._plain = not (self._special or self._copied)
        self._cell: object = None
        self._stream = b""

    def begin(self, levels: dict[str, Sequence[Any]], replicates: Sequence[int]) -> None:
        self._direct = [(name, levels[name]) for name in self._function.factors]
        self._reach = [levels[name] for name in self._function.reach]
        self._levels, self._replicates = levels, replicates

    def cell(self, task: int) -> str:
        """The levels that reach the function, as a key. It is text because 1 and True are equal."""
        return repr([column[task] for column in self._reach])

    def of(self, task: int) -> dict[str, Any]:
        arguments = self._constant.copy()
        for name, column in self._direct:
            # A factor that a block of a union leaves out keeps the parameter's default.
            if (level := column[task]) is not None or name in self._program.nullable:
                arguments[name] = level
        if not self._plain:
            arguments |= {
                name: self._received(name, arguments[name]) for name in self._special if name in arguments
            }
            arguments |= {name: fresh() for name, fresh in self._copied.items()}
        if self._takes_replicate:
            arguments["replicate"] = self._replicates[task]
        if self._takes_rng:
            if (cell := self.cell(task)) != self._cell:
                levels = {name: self._levels[name][task] for name in self._function.reach}
                self._cell, self._stream = cell, stream_name(self._program.seed, self._function.key, levels)
            arguments["rng"] = generator(self._stream, self._replicates[task])
        return arguments

    def _received(self, name: str, level: Any) -> Any:
        files = self._program.files.get(name, {})
        return (
            mirrored(files[level][0]) if isinstance(level, str) and level in files else copy.deepcopy(level)
        )

    def verify_files(self, task: int) -> None:
        """A row must not be stored under the identity of content that it did not see."""
        for name in self.files:
            path, digest = self._program.files[name].get(str(self._levels[name][task]), (None, None))
            if path is not None and current_digest(mirrored(path)) != digest:
                raise Failure(
                    "error", f"The file {path} changed during the run. Run again to use it as it is."
                )
