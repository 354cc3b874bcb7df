"""Running tasks one after another in this process. Both engines do it with this class."""

import os
import weakref
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from itertools import count
from time import perf_counter
from typing import Any

import numpy as np

from sweep.config.limits import Limits
from sweep.study.program import Program
from sweep.study.wiring import Function
from sweep.worker.failures import Failure, describe, over_limit
from sweep.worker.live_state import BASELINE, FUNCTION, POSITION, SOLVING, STARTED, STOP, LiveState
from sweep.worker.messages import NO_RESULTS, Batch, FatalInput, Row
from sweep.worker.runner import randomness
from sweep.worker.runner.answers import BadResult, RowMaker
from sweep.worker.runner.arguments import Arguments, canonical_levels
from sweep.worker.runner.copies import copier, fresh_callables
from sweep.worker.runner.timing import compile_time_excluded, peak_bytes, resident_bytes

# Values of one input that an instance holds at a time, where a factor of its own gives it several.
_MOST_HELD = 16


def _is_false(verdict: object) -> bool:
    return verdict is False or verdict is np.False_


class _Callee:
    def __init__(self, number: int, function: Function, program: Program, limits: Limits) -> None:
        self.number, self.function, self.limits = number, function, limits
        self.arguments = Arguments(function, program)
        self.copies = fresh_callables(function.call)
        self.limited, self.called = bool(limits), False
        builders = [function, *(program.inputs[name] for name in function.needs)]
        self.varies = any(builder.extras for builder in builders)
        # For an input: a source of copies, or the failure to build it.
        self.built: dict[object, Callable[[], Any] | Failure] = {}


class Runner:
    """`on_error` sees each exception of the user's code first, and may raise to end the run."""

    def __init__(
        self,
        program: Program,
        live: LiveState,
        enforce_limits: bool,
        on_error: Callable[[BaseException], None] = lambda error: None,
    ) -> None:
        self._program, self._live, self._on_error = program, live, on_error
        self._callees = [
            _Callee(number, f, program, f.limits if enforce_limits else Limits())
            for number, f in enumerate(program.functions)
        ]
        self._inputs = {c.function.name: c for c in self._callees if c.function.key.startswith("inputs.")}
        self._check = self._callees[-1] if program.check else None
        self._maker = RowMaker(program.keep, program.columns)
        self._directory, self._home = os.getcwd(), os.open(".", getattr(os, "O_PATH", os.O_RDONLY))
        weakref.finalize(self, os.close, self._home)
        self._peak, self._seconds = 0, 0.0
        self.warning: str | None = None
        # The process's peak memory only ever rises, so after one excess it would hide the next.
        self.worn_out = False

    def timing(self) -> AbstractContextManager[None]:
        return compile_time_excluded(self._live, self._note_peak)

    def run(
        self, batch: Batch, emit: Callable[[Row], object], start: int = 0, fatal: Sequence[FatalInput] = ()
    ) -> None:
        live, levels = self._live, canonical_levels(batch, self._program)
        for callee in self._callees:
            callee.arguments.begin(levels, batch.replicate)
        self._replicates = batch.replicate
        self._fatal = {(f.name, self._key(self._inputs[f.name], f.position)): f for f in fatal}
        before, instance = randomness.global_state(), None
        callees, row_of = self._callees, self._row
        tasks = zip(count(start), batch.solver[start:], batch.instance[start:])
        for task, solver, own_instance in tasks:
            if task >= live[STOP] or self.worn_out:
                break
            live[POSITION] = task
            if own_instance != instance:
                instance, live[SOLVING] = own_instance, 0.0
                if self._inputs:
                    self._forget_inputs(task)
            emit(row_of(callees[solver], task))
        if self.warning is None and randomness.global_state() != before:
            self.warning = randomness.warning("One of the study's functions")

    def _row(self, solver: _Callee, task: int) -> Row:
        seconds, shape, values = None, NO_RESULTS, ()
        try:
            result = self._call(solver, task)
            seconds = self._seconds
            self._live[SOLVING] += seconds
            try:
                shape, values = self._maker.results(result)
            except Exception as error:
                raise self._unusable(solver, error) from None
            if self._check and _is_false(self._call(self._check, task, result)):
                raise Failure("invalid", "The check returned False (in check)")
        except Failure as failure:
            if failure.status != "invalid":
                shape, values = NO_RESULTS, ()
            seconds = failure.seconds if seconds is None else seconds
            return failure.status, failure.error, seconds, shape, values
        return "ok", None, seconds, shape, values

    def _unusable(self, solver: _Callee, error: Exception) -> Failure:
        """Besides a BadResult, a property or an iterator of the result may have raised."""
        if isinstance(error, BadResult):
            return Failure("error", f"{error} (in {solver.function.key})")
        return Failure("error", describe(error, solver.function.key, self._directory))

    def _call(self, callee: _Callee, task: int, result: Any = None) -> Any:
        function, live = callee.function, self._live
        arguments = callee.arguments.of(task)
        for name in function.inputs:
            arguments[name] = self._input(self._inputs[name], task)
        if callee is self._check:
            arguments["result"] = result
        ordered = function.positional and [arguments.pop(*pair) for pair in function.positional.items()]
        call = callee.copies() if callee.copies else function.call
        random_state = None if callee.called else randomness.global_state()
        if callee.limited and callee.limits.memory:
            live[BASELINE] = resident_bytes()
            self._note_peak()
        live[FUNCTION] = callee.number
        live[STARTED] = perf_counter()
        try:
            value = call(*ordered, **arguments) if ordered else call(**arguments)
            self._seconds = perf_counter() - live[STARTED]
        except BaseException as error:
            self._seconds = perf_counter() - live[STARTED]
            live[STARTED] = 0.0
            self._on_error(error)
            raise self._failure(callee, error) from None
        finally:
            live[STARTED] = 0.0
            os.fchdir(self._home)  # A call that changes directory must not affect the next.
            if not callee.called:
                callee.called = True
                if self.warning is None and randomness.global_state() != random_state:
                    self.warning = randomness.warning(f"`{function.key}`")
        if callee.limited:
            self._enforce(callee)
        if callee.arguments.files:
            callee.arguments.verify_files(task)
        return value

    def _failure(self, callee: _Callee, error: BaseException) -> Failure:
        if isinstance(error, MemoryError) and callee.limits.memory:
            return self._failed(callee, "memory", over_limit("memory", callee.limits, callee.function.key))
        status = "invalid" if callee is self._check else "error"
        return self._failed(callee, status, describe(error, callee.function.key, self._directory))

    def _failed(self, callee: _Callee, status: str, error: str) -> Failure:
        return Failure(status, error, self._seconds if callee.number < len(self._program.solvers) else None)

    def _enforce(self, callee: _Callee) -> None:
        """Catch an excess that was too brief for the supervisor to see."""
        limits, baseline = callee.limits, self._live[BASELINE]
        self._live[BASELINE] = 0
        if limits.memory and peak_bytes() > max(self._peak, baseline + limits.memory):
            self.worn_out = True
            raise self._failed(callee, "memory", over_limit("memory", limits, callee.function.key))
        if limits.seconds and self._seconds > limits.seconds:
            raise self._failed(callee, "timeout", over_limit("timeout", limits, callee.function.key))

    def _note_peak(self) -> None:
        self._peak = peak_bytes()

    def _key(self, builder: _Callee, task: int) -> object:
        return builder.arguments.cell(task), self._replicates[task] if builder.varies else None

    def _input(self, builder: _Callee, task: int) -> Any:
        key = self._key(builder, task)
        source = builder.built.get(key)
        if source is None:
            if len(builder.built) >= _MOST_HELD:
                del builder.built[next(iter(builder.built))]
            source = builder.built[key] = self._build(builder, task, key)
        if isinstance(source, Failure):
            raise Failure(source.status, source.error)
        return source()

    def _build(self, builder: _Callee, task: int, key: object) -> Callable[[], Any] | Failure:
        if fatal := self._fatal.get((builder.function.name, key)):
            return Failure(fatal.status, fatal.error)
        try:
            return copier(self._call(builder, task), lambda: self._call(builder, int(self._live[POSITION])))
        except Failure as failure:
            return failure

    def _forget_inputs(self, task: int) -> None:
        """Keep only what the new instance shares with the last, such as a file that takes no `rng`."""
        for builder in self._inputs.values():
            key = self._key(builder, task) if builder.built else None
            builder.built = {key: builder.built[key]} if key in builder.built else {}
