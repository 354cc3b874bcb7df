"""One worker: it hands batches to a runner process, enforces limits, and replaces a process that dies."""

import gc
from bisect import bisect_right
from collections.abc import Callable
from time import perf_counter, sleep

from sweep.config.limits import Limits
from sweep.worker.failures import over_limit
from sweep.worker.live_state import BASELINE, COMPILING, FUNCTION, POSITION, SOLVING, STARTED, STOP
from sweep.worker.messages import NO_RESULTS, Batch, FatalInput, Reply, Row
from sweep.worker.supervisor.runner_process import RunnerProcess

_TICK, _TICK_WITH_LIMITS = 0.1, 0.025
# Listing child processes reads all of /proc, so it is done seldom, and not for short calls.
_CHILDREN_EVERY = 0.2
# Sharing out one instance means building its inputs again, which only long solves repay.
_SPLIT_AFTER = 1.0
_MOST_FALSE_STARTS = 3
_MOST_OUTPUT = 2**22


class Supervisor:
    """`limits` has each function's key and limits, as in Program.functions. `patience` is the seconds before
    a call takes the blame for a signal that may be ending the whole node."""

    def __init__(
        self, start: Callable[[], RunnerProcess], limits: list[tuple[str, Limits]], patience: float
    ) -> None:
        self._start, self._limits, self._patience = start, limits, patience
        self._limited = any(limits for _, limits in self._limits)
        self._process: RunnerProcess | None = self._start()
        from sweep.worker.encoding import warm_up  # After the runner's start, so that their imports overlap.

        warm_up()
        gc.set_threshold(200_000)  # Walking each batch's rows would cost more than encoding them.
        self._batch = Batch([], [], [], {})
        self._done = self._stop = self._false_starts = 0
        self._running = False
        self._children_seen = 0.0
        self._fatal: list[FatalInput] = []
        self._rows: list[Row] = []
        self._output = bytearray()
        self._warnings: list[str] = []
        self._failure: str | None = None
        self._verdict: tuple[str, str, str, float | None] | None = None
        self._verdict_due = 0.0

    def work(self, batch: Batch | None, seconds: float, share: bool) -> Reply:
        """Start `batch` or go on with the last, and report when it is done or after `seconds`.

        With `share`, other workers are idle: give back at once the tasks that have not begun.
        """
        if batch is not None:
            self._batch, self._done, self._stop, self._fatal = batch, 0, len(batch.solver), []
        deadline = perf_counter() + (0 if share and self._give_back() else seconds)
        while (self._running or self._done < self._stop) and self._failure is None:
            self._watch(min(deadline - perf_counter(), _TICK_WITH_LIMITS if self._limited else _TICK))
            # A finished batch waits for the runner's word that it is idle.
            if perf_counter() >= deadline and self._done < self._stop:
                break
        return self._reply()

    def close(self) -> Reply:
        """End the runner, and report what it had finished."""
        if self._process:
            self._discard(self._process)
        return self._reply()

    def _watch(self, seconds: float) -> None:
        process = self._process = self._process or self._start()
        if self._verdict:
            sleep(max(0, min(seconds, self._verdict_due - perf_counter())))
            if perf_counter() >= self._verdict_due:
                self._blame(*self._verdict)
                self._verdict = None
            return
        if not self._running:
            process.journal.rewind()
            process.live[POSITION], process.live[STOP] = -1, self._stop
            process.send((self._batch, self._done, self._fatal))
            self._running = True
        message, detail = process.listen(max(0, seconds))
        self._collect(process)
        if message in ("idle", "retired"):
            self._running, self._false_starts = False, 0
            self._warnings = detail
            if message == "retired":
                self._discard(process)
        elif message == "failed":
            self._failure = detail
        elif message == "dead":
            self._after_death(process)
        elif process.live[POSITION] >= self._stop:  # It began a task just as that was given back.
            self._discard(process)
        elif self._limited:
            self._enforce_limits(process)

    def _collect(self, process: RunnerProcess) -> None:
        rows = process.journal.new_rows()[: self._stop - self._done]
        self._rows += rows
        self._done += len(rows)
        self._output += process.new_output()[: max(0, _MOST_OUTPUT - len(self._output))]

    def _discard(self, process: RunnerProcess) -> tuple[str, str]:
        process.kill()
        self._collect(process)
        cause = process.cause_of_death()
        process.close()
        self._process, self._running = None, False
        return cause

    def _after_death(self, process: RunnerProcess) -> None:
        position, function, started = (process.live[slot] for slot in (POSITION, FUNCTION, STARTED))
        cause, trace = self._discard(process)
        if position == self._done < self._stop:
            key = self._limits[int(function)][0]
            if started:
                self._verdict = key, "crash", f"{cause} (in {key})\n{trace}".strip(), perf_counter() - started
            else:
                self._verdict = "", "crash", f"{cause}\n{trace}".strip(), None
            self._verdict_due = perf_counter() + self._patience * process.was_killed_from_outside()
        elif position < 0:
            self._false_starts += 1
            if self._false_starts >= _MOST_FALSE_STARTS:
                printed = self._output[-2000:].decode(errors="replace")
                self._failure = f"{cause} while it loaded the study's modules.\n{trace}{printed}"

    def _enforce_limits(self, process: RunnerProcess) -> None:
        live = process.live
        call = position, function, started, baseline = [
            live[s] for s in (POSITION, FUNCTION, STARTED, BASELINE)
        ]
        if not started or live[COMPILING]:
            return
        key, limits = self._limits[int(function)]
        now, status = perf_counter(), None
        if limits.seconds and now - started > limits.seconds:
            status = "timeout"
        elif limits.memory:
            children = now - max(started, self._children_seen) > _CHILDREN_EVERY
            self._children_seen = now if children else self._children_seen
            if process.resident_bytes(children) - baseline > limits.memory:
                status = "memory"
        same_call = call == [live[slot] for slot in (POSITION, FUNCTION, STARTED, BASELINE)]
        if status and same_call and not live[COMPILING]:
            self._discard(process)
            if position == self._done < self._stop:
                self._blame(key, status, over_limit(status, limits, key), now - started)

    def _blame(self, key: str, status: str, error: str, seconds: float | None) -> None:
        group, _, name = key.partition(".")
        if group == "inputs":
            # The next runner gives this row to every task that needs the input.
            self._fatal.append(FatalInput(name, self._done, status, error))
        else:
            self._rows.append((status, error, seconds if group == "solvers" else None, NO_RESULTS, ()))
            self._done += 1

    def _give_back(self) -> bool:
        if not self._process or not self._running:
            return False
        self._collect(self._process)
        if self._done >= self._stop:
            return False
        instances = self._batch.instance
        stop = bisect_right(instances, instances[self._done], self._done, self._stop)
        if stop == self._stop and self._solving(self._process) > _SPLIT_AFTER:
            stop = self._done + 1
        shortened, self._stop = stop < self._stop, stop
        self._process.live[STOP] = stop
        return shortened

    def _solving(self, process: RunnerProcess) -> float:
        """Seconds that solvers have spent on the current instance."""
        live = process.live
        started, key = live[STARTED], self._limits[int(live[FUNCTION])][0]
        under_way = started and not live[COMPILING] and key.startswith("solvers.")
        return live[SOLVING] + (perf_counter() - started if under_way else 0)

    def _reply(self) -> Reply:
        from sweep.worker.encoding import encode

        rows, output = encode(self._rows) if self._rows else None, bytes(self._output)
        self._rows, self._output = [], bytearray()
        return Reply(rows, self._stop - self._done, output, self._warnings, self._failure)
