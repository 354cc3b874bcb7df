"""One worker: it hands a batch to a runner process, enforces limits, and outlives a process that dies."""

import os
import tempfile
from dataclasses import dataclass, field
from time import perf_counter

from sweep import processes
from sweep.worker.call_files import CallFiles, kind_of, with_entries
from sweep.worker.failures import over_limit
from sweep.worker.journal import Rows, plain_rows
from sweep.worker.live_state import (
    BASELINE,
    CHILDREN_PEAK,
    COMPILED,
    COMPILING,
    CPU_BASELINE,
    FUNCTION,
    MEMORY_BASELINE,
    POSITION,
    SOLVING,
    STARTED,
    STOP,
)
from sweep.worker.messages import NO_RESULTS, Batch, FatalInput, Row, Terms
from sweep.worker.supervisor.launcher import Launcher, read_output
from sweep.worker.supervisor.pinning import claim_cores
from sweep.worker.supervisor.runner_process import RunnerProcess

# Reading the memory of child processes is slow, so it is done seldom, and not for short calls.
_CHILDREN_EVERY = 0.2
# Sharing out one instance means building its inputs again, which only long solves repay.
_SPLIT_AFTER = 1.0
_SHARE_AFTER = 0.1
_MOST_OUTPUT = 2**22
_MOST_FALSE_STARTS = 3


@dataclass
class Outbox:
    """What the next reply will tell."""

    rows: list[Rows] = field(default_factory=list)
    since: float = 0.0  # when the first of its news came
    busy: float = 0.0
    output: bytearray = field(default_factory=bytearray)
    warnings: dict[str, None] = field(default_factory=dict)
    failure: str | None = None
    false_starts: int = 0

    def add(self, rows: Rows) -> None:
        self.rows.append(rows)
        self.since = self.since or perf_counter()

    def print(self, data: bytes) -> None:
        if data:
            self.output += data[: max(0, _MOST_OUTPUT - len(self.output))]
            self.since = self.since or perf_counter()

    def false_start(self, cause: str) -> None:
        self.false_starts += 1
        if self.false_starts >= _MOST_FALSE_STARTS:
            printed = self.output[-2000:].decode(errors="replace")
            self.failure = f"{cause} while it loaded the study's modules.\n{printed}"


class Seat:
    """`patience` is the seconds before a call takes the blame for a signal that may be ending the whole
    node.
    """

    def __init__(self, terms: list[Terms], patience: float, pinned: int, outbox: Outbox) -> None:
        self._terms, self._patience, self._outbox = terms, patience, outbox
        self._limited = any(each.limits and not each.is_command for each in terms)
        observed = any(each.observed for each in terms)
        self._scratch = tempfile.TemporaryDirectory(prefix="sweep-") if observed else None
        self._files = CallFiles(self._scratch.name) if self._scratch else None
        self._cores, self._core_locks = claim_cores(pinned)
        if pinned and not self._cores:
            outbox.warnings[
                "`pin` finds too few free cores, so some workers are not pinned. Lower `workers`."
            ] = None
        self.process: RunnerProcess | None = None
        self.batch = Batch([], [], [], {}, [])
        self._done = self._stop = 0
        self._running = False
        self._began = self._counted = self._children_seen = self._verdict_due = 0.0
        self._fatal: list[FatalInput] = []
        self._verdict: tuple[str, str, str, float | None] | None = None
        self._measured: dict[str, float] = {}  # of a call that is being stopped

    @property
    def is_free(self) -> bool:
        return not self._running and self._done >= self._stop

    @property
    def needs_process(self) -> bool:
        return self.process is None and self._done < self._stop and self._verdict is None

    def start(self, launcher: Launcher) -> None:
        self.process = RunnerProcess(launcher, self._scratch.name if self._scratch else "", self._cores)

    def take(self, batch: Batch) -> None:
        self.batch, self._done, self._stop, self._fatal = batch, 0, len(batch), []

    def send(self) -> None:
        """Get the runner going, if it has work and is not."""
        if self.process and not self._running and self._done < self._stop and not self._verdict:
            live = self.process.live
            self.process.journal.clear(len(self.batch))
            live[POSITION], live[STOP] = -1, self._stop
            self.process.send((self.batch, self._done, self._fatal))
            self._running, self._began = True, perf_counter()
            self._counted = self._began - live[COMPILED]

    def watch(self, has_word: bool) -> None:
        if self._verdict and perf_counter() >= self._verdict_due:
            self._blame(*self._verdict)
            self._verdict = None
        if (process := self.process) is None:
            return
        message, detail = process.listen(has_word)
        self._collect(process)
        if self._files:
            self._files.trim_log()
        if message in ("idle", "retired"):
            self._running, self._outbox.false_starts = False, 0
            self._outbox.warnings |= dict.fromkeys(detail)
            if message == "retired":
                self._discard(process)
        elif message == "failed":
            self._outbox.failure = detail
        elif message == "dead":
            self._after_death(process)
        elif self._running and process.live[POSITION] >= self._stop and process.live[STARTED]:
            if (
                perf_counter() - process.live[STARTED] > _SHARE_AFTER
            ):  # It began a task just as that was given back.
                self._discard(process)
        elif self._limited:
            self._enforce_limits(process)

    def give_back(self) -> Batch | None:
        """The later half of the instances that it has not begun, or after a long solve the rest of this
        one.
        """
        if not self.process or not self._running or perf_counter() - self._began < _SHARE_AFTER:
            return None
        self._collect(self.process)
        if self._done + 1 >= self._stop:
            return None
        stop = self.batch.end_of_instance((self._done + self._stop - 1) // 2)
        if stop >= self._stop:
            stop = self.batch.end_of_instance(self._done)
        if stop >= self._stop and self._solving(self.process) > _SPLIT_AFTER:
            stop = (self._done + self._stop + 1) // 2
        if stop >= self._stop:
            return None
        rest, self._stop = self.batch.slice(stop, self._stop), stop
        self.process.live[STOP] = stop
        return rest

    def close(self) -> None:
        if self.process:
            self._discard(self.process)
        if self._scratch:
            self._scratch.cleanup()
        while self._core_locks:
            os.close(self._core_locks.pop())

    def _collect(self, process: RunnerProcess) -> None:
        if self._running and (rows := process.journal.finished(self.batch.first, self._done, self._stop)):
            self._outbox.add(rows)
            self._done += len(rows.marks)
            now = perf_counter() - process.live[COMPILED]
            self._outbox.busy, self._counted = self._outbox.busy + max(0, now - self._counted), now
        self._outbox.print(read_output(process.output))

    def _discard(self, process: RunnerProcess) -> tuple[str, str]:
        process.kill()
        self._collect(process)
        cause = process.cause_of_death()
        process.close()
        if self._running:
            self._outbox.busy += max(0, perf_counter() - process.live[COMPILED] - self._counted)
        self.process, self._running = None, False
        return cause

    def _after_death(self, process: RunnerProcess) -> None:
        position, function, started = (process.live[slot] for slot in (POSITION, FUNCTION, STARTED))
        was_running, self._measured = self._running, {}
        cause, trace = self._discard(process)
        if was_running and position == self._done < self._stop:
            key = self._terms[int(function)].key
            if started:
                self._verdict = key, "crash", f"{cause} (in {key})\n{trace}".strip(), perf_counter() - started
            else:
                self._verdict = "", "crash", f"{cause}\n{trace}".strip(), None
            self._verdict_due = perf_counter() + self._patience * process.was_killed_from_outside()
        elif position < 0:
            self._outbox.false_start(cause)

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
        in_solver, terms = group == "solvers", self._terms[self.batch.solver[self._done]]
        row: Row = (status, error, seconds if in_solver else None, NO_RESULTS, ())
        if self._files and terms.observed:
            found = self._files.last_values() if in_solver else {}
            row = with_entries(row, [(name, kind_of(value), value) for name, value in found.items()])
            measured = {name: self._measured.get(name) if in_solver else None for name in terms.measure}
            row = self._files.completed(row, terms.logged, measured)
            self._files.clear()
        self._outbox.add(plain_rows(self.batch.first + self._done, [row]))
        self._done += 1

    def _solving(self, process: RunnerProcess) -> float:
        """Seconds that solvers have spent on the current instance."""
        live = process.live
        started, key = live[STARTED], self._terms[int(live[FUNCTION])].key
        under_way = started and not live[COMPILING] and key.startswith("solvers.")
        return live[SOLVING] + (perf_counter() - started if under_way else 0)


def _usage(process: RunnerProcess) -> dict[str, float]:
    live = process.live
    most = max(processes.peak_bytes(process.pid), process.resident_bytes(True)) - live[MEMORY_BASELINE]
    return {
        "cpu_seconds": process.cpu_seconds() - live[CPU_BASELINE],
        "peak_memory": max(most, live[CHILDREN_PEAK]),
    }
