"""The arguments that a function gets from a task: its levels, fixed keys, replicate and generator."""

from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from types import FunctionType
from typing import Any

from sweep.code.mirror import mirrored
from sweep.code.templates import factors_named, filled
from sweep.grid.hashing import current_digest, generator, stream_name
from sweep.study.program import Program
from sweep.study.wiring import Function
from sweep.worker.failures import Failure
from sweep.worker.messages import Batch
from sweep.worker.runner.copies import copier, is_immutable


def plain_levels(batch: Batch, program: Program) -> dict[str, Sequence[Any]]:
    """Undo what a typed column did to the plain levels: 10 beside 0.5 became 10.0, and a list became text."""
    levels = {}
    for name, column in batch.levels.items():
        if plain := program.plain.get(name):
            column = [plain.get(level) for level in column]
        elif type(next((level for level in column if level is not None), None)) is float:
            column = [int(x) if x is not None and x.is_integer() and abs(x) < 2**63 else x for x in column]
        levels[name] = column
    return levels


def fresh_copies(value: Any, reseeded: bool) -> Callable[[], Any]:
    """Copies of a value as it is now, or as it is at each call if generators in it are `reseeded`
    meanwhile.
    """
    return (lambda: copier(value, lambda: value)()) if reseeded else copier(value, lambda: value)


class Arguments:
    def __init__(self, function: Function, program: Program) -> None:
        self._function, self._program = function, program
        self._reseeded = function.key in program.holders
        self._templates = {name: value for name, value in function.fixed.items() if factors_named(value)}
        fixed = {name: value for name, value in function.fixed.items() if name not in self._templates}
        self._constant = {name: value for name, value in fixed.items() if is_immutable(value)}
        self._copied = {
            name: fresh_copies(value, self._reseeded)
            for name, value in fixed.items()
            if name not in self._constant
        }
        special = {*program.plain, *program.objects, *program.files}
        self._special = [name for name in function.factors if name in special]
        self.files = [name for name in function.levels if name in program.files]
        self._takes_rng, self._takes_replicate = "rng" in function.extras, "replicate" in function.extras
        self._simple = not (self._special or self._copied or self._templates)
        self._cell: object = None
        self._stream = b""

    def begin(self, batch: Batch, plain: dict[str, Sequence[Any]]) -> None:
        self._shown, self._plain, self._replicates = batch.levels, plain, batch.replicate
        self._columns = {name: self._with_floats(name, plain[name]) for name in self._function.levels}
        self._direct = [(name, self._columns[name]) for name in self._function.factors]
        self._reach = [batch.levels[name] for name in self._function.reach]
        self._keyed_task, self._key = -1, ""

    def cell(self, task: int) -> str:
        """The levels that reach the function, as a key."""
        if task != self._keyed_task:
            self._keyed_task, self._key = task, repr([column[task] for column in self._reach])
        return self._key

    def stream(self, task: int) -> bytes:
        if (cell := self.cell(task)) != self._cell:
            levels = {name: self._plain[name][task] for name in self._function.reach}
            self._cell, self._stream = cell, stream_name(self._program.seed, self._function.key, levels)
        return self._stream

    def of(self, task: int) -> dict[str, Any]:
        arguments = self._constant.copy()
        for name, column in self._direct:
            # A factor that a block of a union leaves out keeps the parameter's default.
            if (level := column[task]) is not None or name in self._program.nullable:
                arguments[name] = level
        if not self._simple:
            arguments |= {name: self._received(name, task) for name in self._special if name in arguments}
            arguments |= {name: fresh() for name, fresh in self._copied.items()}
            if self._templates:
                levels = {name: self._received(name, task) for name in self._function.quoted}
                arguments |= fresh_copies(filled(self._templates, levels), False)()
        if self._takes_replicate:
            arguments["replicate"] = self._replicates[task]
        if self._takes_rng:
            arguments["rng"] = generator(self.stream(task), self._replicates[task])
        return arguments

    def positional_columns(self) -> list[Iterable[Any]] | None:
        """Every argument for each task, if a plain function can simply be given these in order."""
        call: Any = self._function.call
        if (
            not self._simple
            or self._takes_rng
            or type(call) is not FunctionType
            or vars(call)
            or not self._direct
        ):
            return None
        columns: dict[str, Iterable[Any]] = {name: repeat(value) for name, value in self._constant.items()}
        columns |= {"replicate": self._replicates} if self._takes_replicate else {}
        columns |= dict(self._direct)
        names = call.__code__.co_varnames[: call.__code__.co_argcount][: len(columns)]
        gaps = any(type(column) is list and None in column for _, column in self._direct)
        return None if gaps or set(names) != columns.keys() else [columns[name] for name in names]

    def verify_files(self, task: int) -> None:
        """A row must not be stored under the identity of content that it did not see."""
        for name in self.files:
            path, digest = self._program.files[name].get(str(self._plain[name][task]), (None, None))
            if path is not None and current_digest(mirrored(path)) != digest:
                raise Failure(
                    "error", f"The file {path} changed during the run. Run again to use it as it is."
                )

    def _with_floats(self, name: str, plain: Sequence[Any]) -> Sequence[Any]:
        if self._function.key not in self._program.float_takers.get(name, ()):
            return plain
        if name in self._program.whole_floats:
            whole = self._program.whole_floats[name]
            return [float(level) if type(level) is int and level in whole else level for level in plain]
        # A derived factor has one type.
        is_real = name in self._program.real or any(type(level) is float for level in self._shown[name])
        return [float(level) if is_real and level is not None else level for level in plain]

    def _received(self, name: str, task: int) -> Any:
        level, files = self._columns[name][task], self._program.files.get(name, {})
        if isinstance(level, str) and level in files:
            return mirrored(files[level][0])
        level = self._program.objects.get(name, {}).get(self._shown[name][task], level)
        return fresh_copies(level, False)()
