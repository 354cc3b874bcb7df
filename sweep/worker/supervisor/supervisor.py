"""One worker: it hands batches to a runner process, enforces limits, and replaces a process that dies."""

import gc
import tempfile
from bisect import bisect_right
from collections.abc import Callable
from functools import partial
from time import perf_counter, sleep

from sweep import processes
from sweep.worker.call_files import CallFiles, kind_of, with_entries
from sweep.worker.failures import over_limit
from sweep.worker.live_state import (
    BASELINE,
    CHILDREN_PEAK,
    COMPILING,
    CPU_BASELINE,
    FUNCTION,
    MEMORY_BASELINE,
    POSITION,
    SOLVING,
    STARTED,
    STOP,
)
from sweep.worker.messages import NO_RESULTS, Batch, FatalInput, Reply, Row, Terms
from sweep.worker.supervisor.pinning import claim_cores
from sweep.worker.supervisor.runner_process import RunnerProcess

_TICK, _TICK_WITH_LIMITS = 0.1, 0.025
# Listing child processes reads all of /proc, so it is done seldom, and not for short calls.
_CHILDREN_EVERY = 0.2
# Sharing out one instance means building its inputs again, which only long solves repay.
_SPLIT_AFTER = 1.0
_MOST_FALSE_STARTS = 3
_MOST_OUTPUT = 2**22


class Supervisor:
    """`start` takes a scratch folder and cores. `pinned` is how many cores it should have to itself.

    `patience` is the seconds before a call takes the blame for a signal that may be ending the whole node.
    """

    def __init__(
        self, start: Callable[..., RunnerProcess], terms: list[Terms], patience: float, pinned: int
    ) -> None:
        self._terms, self._patience = terms, patience
        self._limited = any(each.limits and not each.is_command for each in terms)
        self._warnings: list[str] = []
        self._scratch = (
            tempfile.TemporaryDirectory(prefix="sweep-") if any(each.observed for each in terms) else None
        )
        self._files = CallFiles(self._scratch.name) if self._scratch else None
        cores, self._core_locks = claim_cores(pinned)
        if pinned and not cores:
            self._warnings.append(
                "`pin` finds too few free cores, so some workers are not pinned. Lower `workers`."
            )
        self._start = partial(start, scratch=self._scratch.name if self._scratch else "", cores=cores)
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
        self._failure: str | None = None
        self._verdict: tuple[str, str, str, float | None] | None = None
        self._verdict_due = 0.0
        self._measured: dict[str, float] = {}  # of a call that is being stopped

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
        if self._scratch:
            self._scratch.cleanup()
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
        if self._files:
            self._files.trim_log()
        if message in ("idle", "retired"):
            self._running, self._false_starts = False, 0
            self._warnings = list(dict.fromkeys([*self._warnings, *detail]))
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
        self._measured = {}
        cause, trace = self._discard(process)
        if position == self._done < self._stop:
            key = self._terms[int(function)].key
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
        terms = self._terms[int(function)]
        now, kind, limits = perf_counter(), None, terms.limits
        if terms.is_command:
            return
        if limits.seconds and now - started > limits.seconds:
            kind = "seconds"
        elif limits.cpu_seconds and process.cpu_seconds() - live[CPU_BASELINE] > limits.cpu_seconds:
            kind = "cpu_seconds"
        elif limits.memory:
            children = now - max(started, self._children_seen) > _CHILDREN_EVERY
            self._children_seen = now if children else self._children_seen
            if process.resident_bytes(children) - baseline > limits.memory:
                kind = "memory"
        same_call = call == [live[slot] for slot in (POSITION, FUNCTION, STARTED, BASELINE)]
        if kind and same_call and not live[COMPILING]:
            self._measured = _usage(process) if terms.measure else {}
            self._discard(process)
            if position == self._done < self._stop:
                self._blame(terms.key, *over_limit(kind, limits, terms.key), now - started)

    def _blame(self, key: str, status: str, error: str, seconds: float | None) -> None:
        group, _, name = key.partition(".")
        if group == "inputs":
            # The next runner gives this row to every task that needs the input.
            self._fatal.append(FatalInput(name, self._done, status, error))
            return
        in_solver, terms = group == "solvers", self._terms[self._batch.solver[self._done]]
        row: Row = (status, error, seconds if in_solver else None, NO_RESULTS, ())
        if self._files and terms.observed:
            found = self._files.last_values() if in_solver else {}
            row = with_entries(row, [(name, kind_of(value), value) for name, value in found.items()])
            measured = {name: self._measured.get(name) if in_solver else None for name in terms.measure}
            row = self._files.completed(row, terms.logged, measured)
            self._files.clear()
        self._rows.append(row)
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
        started, key = live[STARTED], self._terms[int(live[FUNCTION])].key
        under_way = started and not live[COMPILING] and key.startswith("solvers.")
        return live[SOLVING] + (perf_counter() - started if under_way else 0)

    def _reply(self) -> Reply:
        from sweep.worker.encoding import encode

        rows, output = encode(self._rows) if self._rows else None, bytes(self._output)
        self._rows, self._output = [], bytearray()
        return Reply(rows, self._stop - self._done, output, self._warnings, self._failure)


def _usage(process: RunnerProcess) -> dict[str, float]:
    live = process.live
    most = max(processes.peak_bytes(process.pid), process.resident_bytes(True)) - live[MEMORY_BASELINE]
    return {
        "cpu_seconds": process.cpu_seconds() - live[CPU_BASELINE],
        "peak_memory": max(most, live[CHILDREN_PEAK]),
    }
