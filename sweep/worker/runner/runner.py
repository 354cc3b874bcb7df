"""Running tasks one after another in this process. Both engines do it with this class."""

import os
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from time import perf_counter
from typing import Any

import numpy as np

from sweep.config.limits import Limits
from sweep.study.program import Program
from sweep.worker.failures import Failure, describe, over_limit
from sweep.worker.live_state import BASELINE, FUNCTION, POSITION, SOLVING, STARTED, STOP, LiveState
from sweep.worker.messages import NO_RESULTS, Batch, FatalInput, Row
from sweep.worker.runner import randomness
from sweep.worker.runner.answers import BadResult, RowMaker
from sweep.worker.runner.arguments import plain_levels
from sweep.worker.runner.awaiting import UNFINISHED, finished
from sweep.worker.runner.callee import Callee
from sweep.worker.runner.inputs import Inputs
from sweep.worker.runner.timing import compile_time_excluded, peak_bytes, resident_bytes

_WORTH_SEEDING = 0.01  # seconds


def _is_false(verdict: object) -> bool:
    return verdict is False or verdict is np.False_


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
            Callee(number, f, program, f.limits if enforce_limits else Limits())
            for number, f in enumerate(program.functions)
        ]
        builders = self._callees[len(program.solvers) :][: len(program.inputs)]
        self._inputs = Inputs(builders, self._call)
        self._check = self._callees[-1] if program.check else None
        self._maker = RowMaker(program.keep, program.columns)
        self._directory, self._home = os.getcwd(), os.open(".", getattr(os, "O_PATH", os.O_RDONLY))
        weakref.finalize(self, os.close, self._home)
        self._peak, self._seconds = 0, 0.0
        self._global = randomness.GlobalGenerators()
        self.warnings: dict[str, str] = {}  # one of each kind
        # The process's peak memory only ever rises, so after one excess it would hide the next.
        self.worn_out = False

    @contextmanager
    def active(self) -> Iterator[None]:
        """Calls are made within this. The process's generators are afterwards as they were."""
        held = [generator for callee in self._callees for generator in callee.generators]
        with (
            compile_time_excluded(self._live, self._note_peak),
            randomness.states_restored(held),
            randomness.imports_draw_nothing(),
        ):
            yield

    def run(
        self, batch: Batch, emit: Callable[[Row], object], start: int = 0, fatal: Sequence[FatalInput] = ()
    ) -> None:
        live, levels = self._live, plain_levels(batch, self._program)
        for callee in self._callees:
            callee.arguments.begin(batch, levels)
        self._replicates = batch.replicate
        self._inputs.begin(batch.replicate, fatal)
        instance = None
        callees, row_of = self._callees, self._row
        tasks = zip(count(start), batch.solver[start:], batch.instance[start:])
        for task, solver, own_instance in tasks:
            if task >= live[STOP] or self.worn_out:
                break
            live[POSITION] = task
            if own_instance != instance:
                instance, live[SOLVING] = own_instance, 0.0
                if self._program.inputs:
                    self._inputs.next_instance(task)
            emit(row_of(callees[solver], task))

    def _row(self, solver: Callee, task: int) -> Row:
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

    def _unusable(self, solver: Callee, error: Exception) -> Failure:
        """Besides a BadResult, a property or an iterator of the result may have raised."""
        if isinstance(error, BadResult):
            return Failure("error", f"{error} (in {solver.function.key})")
        return Failure("error", describe(error, solver.function.key, self._directory))

    def _call(self, callee: Callee, task: int, result: Any = None) -> Any:
        function, live, shared = callee.function, self._live, self._global
        # Inputs first, since building one uses the global generators too.
        inputs = function.inputs and {name: self._inputs.copy(name, task) for name in function.inputs}
        if seeded := callee.seed_next:
            self._seed(callee, task)
        try:
            arguments = callee.arguments.of(task)
        except Exception as error:  # From a `_target_` among its fixed keys.
            raise Failure("error", describe(error, function.key, self._directory)) from None
        if inputs:
            arguments |= inputs
        if callee is self._check:
            arguments["result"] = result
        ordered = function.positional and [arguments.pop(*pair) for pair in function.positional.items()]
        call = callee.copies() if callee.copies else function.call
        if callee.limited and callee.limits.memory:
            live[BASELINE] = resident_bytes()
            self._note_peak()
        live[FUNCTION], failure = callee.number, None
        live[STARTED] = perf_counter()
        try:
            value = call(*ordered, **arguments) if ordered else call(**arguments)
            if type(value) in UNFINISHED:
                value = finished(value, callee.is_solver)
            self._seconds = perf_counter() - live[STARTED]
        except BaseException as error:
            self._seconds = perf_counter() - live[STARTED]
            live[STARTED] = 0.0
            self._on_error(error)
            failure = self._failure(callee, error)
        finally:
            live[STARTED] = 0.0
            os.fchdir(self._home)  # A call that changes directory must not affect the next.
        if seeded or (shared.python[0], shared.numpy[0]) != shared.marks:
            self._note_draws(callee)
            if not seeded:  # Its numbers were not the task's own.
                return self._call(callee, task, result)
        if failure:
            raise failure
        if callee.limited:
            self._enforce(callee)
        if callee.arguments.files:
            callee.arguments.verify_files(task)
        return value

    def _seed(self, callee: Callee, task: int) -> None:
        stream, replicate = callee.arguments.stream(task), self._replicates[task]
        self._global.seed(stream, replicate)
        callee.reseed(stream, replicate)

    def _note_draws(self, callee: Callee) -> None:
        """A function that has never drawn is not seeded, unless repeating its call would cost more."""
        if self._global.were_used():
            callee.draws = True
            self._global.seed(b"", 0)  # So that the next draw shows.
        if callee.draws and not callee.noted:
            callee.noted = True
            self.warnings.setdefault("draws", randomness.warning(callee.function.key))
            if callee.function.key.startswith("inputs."):
                self._inputs.note_draws(callee.function.name)
        callee.seed_next = callee.draws or self._seconds > _WORTH_SEEDING

    def _failure(self, callee: Callee, error: BaseException) -> Failure:
        if isinstance(error, MemoryError) and callee.limits.memory:
            return self._failed(callee, "memory", over_limit("memory", callee.limits, callee.function.key))
        status = "invalid" if callee is self._check else "error"
        return self._failed(callee, status, describe(error, callee.function.key, self._directory))

    def _failed(self, callee: Callee, status: str, error: str) -> Failure:
        return Failure(status, error, self._seconds if callee.is_solver else None)

    def _enforce(self, callee: Callee) -> None:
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
