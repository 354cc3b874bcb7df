"""Running tasks one after another in this process. Both engines do it with this class."""

import os
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from itertools import islice
from time import perf_counter
from typing import Any

import numpy as np

from sweep import processes
from sweep.code.commands.command import Stopped
from sweep.code.commands.process import Watch
from sweep.study.program import Program
from sweep.worker.failures import Failure, clean, describe, over_limit
from sweep.worker.journal import FLOAT, INT, Journal
from sweep.worker.live_state import (
    BASELINE,
    CPU_BASELINE,
    FUNCTION,
    POSITION,
    SOLVING,
    STARTED,
    STOP,
    LiveState,
)
from sweep.worker.messages import NO_RESULTS, Batch, FatalInput, Row
from sweep.worker.runner import randomness
from sweep.worker.runner.answers import BadResult, RowMaker
from sweep.worker.runner.arguments import plain_levels
from sweep.worker.runner.awaiting import UNFINISHED, finished
from sweep.worker.runner.callee import Callee
from sweep.worker.runner.inputs import Inputs
from sweep.worker.runner.scalars import GREATEST_INT, LEAST_INT
from sweep.worker.runner.timing import (
    compile_time_excluded,
    cpu_of_call,
    cpu_so_far,
    least_seconds,
    peak_bytes,
    resident_bytes,
)

_WORTH_SEEDING = 0.01  # seconds


def _is_false(verdict: object) -> bool:
    return verdict is False or verdict is np.False_


class Runner:
    """`on_error` sees each exception of the user's code first, and may raise to end the run."""

    def __init__(
        self,
        program: Program,
        live: LiveState,
        scratch: str | None = None,
        on_error: Callable[[BaseException], None] = lambda error: None,
    ) -> None:
        """`scratch` is the folder that a supervisor shares.

        Without one, nothing enforces a function's limits.
        """
        self._program, self._live, self._on_error, self._scratch = program, live, on_error, scratch
        self._callees = [
            Callee(number, f, program, scratch is not None) for number, f in enumerate(program.functions)
        ]
        builders = self._callees[len(program.solvers) :][: len(program.inputs)]
        self._inputs = Inputs(builders, self._call)
        self._check = self._callees[-1] if program.check else None
        self._maker = RowMaker(program.keep, program.columns)
        self._directory, self._home = os.getcwd(), os.open(".", getattr(os, "O_PATH", os.O_RDONLY))
        weakref.finalize(self, os.close, self._home)
        # A call that is quicker than this cannot have changed directory.
        self._chdir_seconds = least_seconds(partial(os.fchdir, self._home))
        self._peak, self._seconds = 0, 0.0
        self._global = randomness.GlobalGenerators()
        self.warnings: dict[str, str] = {}  # one of each kind
        # The process's peak memory only ever rises, so after one excess it would hide the next.
        self.worn_out = False

    @contextmanager
    def active(self) -> Iterator[None]:
        """Calls are made within this. The process's generators are afterwards as they were."""
        held = [generator for callee in self._callees for generator in callee.generators]
        with ExitStack() as stack:
            stack.enter_context(compile_time_excluded(self._live, self._note_peak))
            stack.enter_context(randomness.states_restored(held))
            stack.enter_context(randomness.imports_draw_nothing())
            self._global.seed(b"", 0)  # So that the first draw shows.
            if any(callee.observed for callee in self._callees):
                from sweep.worker.call_files import CallFiles
                from sweep.worker.runner.observing import Observer, buffer_native_lines

                scratch = self._scratch or stack.enter_context(tempfile.TemporaryDirectory(prefix="sweep-"))
                files = stack.enter_context(closing(CallFiles(scratch)))
                self._observer = Observer(files, self._program.measure, self._live)
                if self._scratch:
                    buffer_native_lines()
            yield

    def run(self, batch: Batch, journal: Journal, start: int = 0, fatal: Sequence[FatalInput] = ()) -> None:
        self._begin(batch, fatal)
        journal.begin()
        live = self._live
        callees, instance, task = self._callees, None, start
        row_of = [self._observed_row if callee.observed else self._row for callee in callees]
        alone = callees[0] if len(callees) == 1 and callees[0].is_plain and not callees[0].copies else None
        columns = alone and alone.arguments.positional_columns()
        while task < min(live[STOP], len(batch)) and not self.worn_out:
            if alone and columns and not alone.seed_next:
                task = self._run_directly(alone, columns, journal, task)
                if task >= min(live[STOP], len(batch)):
                    break
            live[POSITION], solver = task, batch.solver[task]
            if batch.instance[task] != instance:
                instance, live[SOLVING] = batch.instance[task], 0.0
                if self._program.inputs:
                    self._inputs.next_instance(task)
            journal.record(task, row_of[solver](callees[solver], task))
            task += 1

    def run_one(self, batch: Batch) -> Row:
        self._begin(batch, ())
        solver = self._callees[batch.solver[0]]
        return (self._observed_row if solver.observed else self._row)(solver, 0)

    def _begin(self, batch: Batch, fatal: Sequence[FatalInput]) -> None:
        levels = plain_levels(batch, self._program)
        for callee in self._callees:
            callee.arguments.begin(batch, levels)
        self._replicates, self._tasks = batch.replicate, batch.task
        self._inputs.begin(batch.replicate, fatal)

    def _run_directly(self, solver: Callee, columns: list[Any], journal: Journal, start: int) -> int:
        """`_row` in one loop, for a lone function that takes only levels.

        Returns the first task that it leaves.
        """
        live, call, clock, home, quick = (
            self._live,
            solver.function.call,
            perf_counter,
            self._home,
            self._chdir_seconds,
        )
        marks, seconds, floats, integers = journal.marks, journal.seconds, journal.floats, journal.integers
        python, numpy, (python_mark, numpy_mark) = self._global.python, self._global.numpy, self._global.marks
        live[FUNCTION] = solver.number
        for task, arguments in enumerate(
            zip(*(islice(column, start, None) for column in columns), strict=False), start
        ):
            if task >= live[STOP]:
                return task
            live[POSITION], failure = task, None
            live[STARTED] = clock()
            try:
                value = call(*arguments)
                if (kind := type(value)) in UNFINISHED:
                    kind = type(value := finished(value, True))
            except BaseException as error:
                self._stop_clock()
                self._on_error(error)
                failure, kind = self._failure(solver, error), None
            seconds[task] = took = self._seconds if failure else clock() - live[STARTED]
            live[STARTED] = 0.0
            if took > quick:
                os.fchdir(home)
                solver.seed_next = took > _WORTH_SEEDING
            if python[0] != python_mark or numpy[0] != numpy_mark:
                self._note_draws(solver)
                return task
            if kind is float:
                floats[task], marks[task] = value, FLOAT
            elif kind is int and LEAST_INT <= value <= GREATEST_INT:
                integers[task], marks[task] = value, INT
            else:
                journal.record(task, self._direct_row(solver, failure, None if failure else value, took))
            if solver.seed_next:
                return task + 1
        return len(self._tasks)

    def _direct_row(self, solver: Callee, failure: Failure | None, value: Any, seconds: float) -> Row:
        if failure is None:
            try:
                return "ok", None, seconds, *self._maker.results(value)
            except Exception as error:
                failure = self._unusable(solver, error)
        return failure.status, failure.error, seconds, NO_RESULTS, ()

    def _observed_row(self, solver: Callee, task: int) -> Row:
        observer = self._observer
        observer.begin()
        row = observer.files.completed(self._row(solver, task), solver.logged, observer.measured)
        self.warnings |= {text: text for text in observer.files.warnings}
        return row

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
            if failure.results is not None and seconds is None:  # What it had found when it was stopped.
                with suppress(BadResult):
                    shape, values = self._maker.results(failure.results)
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
        call = callee.copies() if callee.copies else function.call
        live[FUNCTION], failure = callee.number, None
        try:
            if callee.is_plain:
                live[STARTED] = perf_counter()
                value = call(**arguments)
                if type(value) in UNFINISHED:
                    value = finished(value, callee.is_solver)
                self._seconds = perf_counter() - live[STARTED]
            else:
                value = self._call_with_care(callee, task, call, arguments)
        except BaseException as error:
            self._stop_clock()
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

    def _call_with_care(
        self, callee: Callee, task: int, call: Callable[..., Any], arguments: dict[str, Any]
    ) -> Any:
        """With all that most calls do not need: limits, measurements, a log and the like."""
        live, limits = self._live, callee.limits
        if callee.observed:
            self._observer.begin()  # Again, for a call that is repeated.
        for name in callee.function.facilities:
            arguments[name] = f"{self._tasks[task]:016x}" if name == "task" else self._observer.facility(name)
        ordered = [arguments.pop(*pair) for pair in callee.function.positional.items()]
        with ExitStack() as stack:
            if callee.command:
                watch = self._observer.watch(limits, callee.logged) if callee.observed else Watch(limits)
                call, ordered, arguments = callee.command.run, [arguments, watch], {}
            elif callee.observed:
                stack.enter_context(self._observer.around_function(callee.logged))
            if callee.limited and limits.cpu_seconds:
                stack.enter_context(processes.adopting_orphans())
            if callee.limited and limits.memory:
                live[BASELINE] = resident_bytes()
                self._note_peak()
            if not callee.command and (limits.cpu_seconds or self._program.measure):
                live[CPU_BASELINE] = cpu_so_far()
            stack.callback(self._stop_clock)
            live[STARTED] = perf_counter()
            value = call(*ordered, **arguments)
            return finished(value, callee.is_solver) if type(value) in UNFINISHED else value

    def _stop_clock(self) -> None:
        if started := self._live[STARTED]:
            self._seconds, self._live[STARTED] = perf_counter() - started, 0.0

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
        key = callee.function.key
        if isinstance(error, Stopped):
            headline, _, rest = clean(str(error)).partition("\n")
            message = f"{headline} (in {key})\n{rest}".strip()
            return Failure(
                error.status, message, *((error.seconds, error.results) if callee.is_solver else ())
            )
        if isinstance(error, MemoryError) and callee.limits.memory:
            return self._over(callee, "memory")
        status = "invalid" if callee is self._check else "error"
        return Failure(
            status, describe(error, key, self._directory), self._seconds if callee.is_solver else None
        )

    def _over(self, callee: Callee, kind: str) -> Failure:
        found = self._observer.files.last_values() if callee.observed else None
        seconds = self._seconds if callee.is_solver else None
        return Failure(*over_limit(kind, callee.limits, callee.function.key), seconds, found)

    def _enforce(self, callee: Callee) -> None:
        """Catch an excess that was too brief for the supervisor to see."""
        limits, baseline = callee.limits, self._live[BASELINE]
        self._live[BASELINE] = 0
        if limits.memory and peak_bytes() > max(self._peak, baseline + limits.memory):
            self.worn_out = True
            raise self._over(callee, "memory")
        if limits.seconds and self._seconds > limits.seconds:
            raise self._over(callee, "seconds")
        if limits.cpu_seconds and cpu_of_call(self._live) > limits.cpu_seconds:
            raise self._over(callee, "cpu_seconds")

    def _note_peak(self) -> None:
        self._peak = peak_bytes()
