"""A supervisor's handle on the process that runs the user's code."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from pathlib import Path
from typing import Any

from sweep import processes
from sweep.code.mirror import mirrored, unmirrored
from sweep.code.shipping.parcel import Parcel
from sweep.worker.failures import FRAMEWORK
from sweep.worker.journal import JournalReader
from sweep.worker.kill_switch import arm, new_kill_switch
from sweep.worker.live_state import POSITION, SLOTS, shared_state

_THREAD_VARIABLES = [f"{pool}_NUM_THREADS" for pool in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")]
_THREAD_VARIABLES += ["VECLIB_MAXIMUM_THREADS", "POLARS_MAX_THREADS", "RAYON_NUM_THREADS"]
# A fixed hash seed gives sets of strings one order on all workers. The malloc settings stop glibc from
# returning each task's arrays to the kernel, only to fault them in again for the next.
_DEFAULTS = {
    "PYTHONHASHSEED": "0",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}
_START = "import sys; sys.path.append(sys.argv[1]); from sweep.worker.runner.main import main; main()"


class RunnerProcess:
    def __init__(self, parcel: Parcel, directory: str, threads: int, scratch: str, cores: list[int]) -> None:
        self._journal, self._faults, state_file = _scratch_file(), _scratch_file(), _scratch_file()
        self._directory = mirrored(directory)
        os.ftruncate(state_file, 8 * SLOTS)
        self.live = shared_state(state_file)
        self.live[POSITION] = -1
        self.journal = JournalReader(self._journal, self.live)
        self._orders, their_orders = Pipe()
        their_switch, self._switch = new_kill_switch()
        self._output, their_output = os.pipe()
        os.set_blocking(self._output, False)
        shared = (their_orders.fileno(), their_switch, state_file, self._journal, self._faults)
        self._process = subprocess.Popen(
            # -P: a user's file in the working directory must not shadow what this process needs to start.
            [sys.executable, "-P", "-c", _START, str(Path(FRAMEWORK).parent), *map(str, shared)],
            cwd=self._directory,
            env=_DEFAULTS | dict(os.environ) | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
            stdin=subprocess.DEVNULL,
            stdout=their_output,
            stderr=their_output,
            pass_fds=shared,
            start_new_session=True,
        )
        self.pid = self._process.pid
        if cores:
            os.sched_setaffinity(self.pid, cores)
        for end in (their_switch, self._switch):
            arm(end, self._process.pid)
        their_orders.close()
        for descriptor in (their_switch, their_output, state_file):
            os.close(descriptor)
        self.send((parcel, scratch))

    def send(self, order: object) -> None:
        with suppress(OSError):  # It has died, which the next `listen` will tell.
            self._orders.send(order)

    def listen(self, seconds: float) -> tuple[str, Any]:
        """Wait for a message. Besides the runner's own, this gives "busy" and "dead"."""
        if self._orders in wait([self._orders, self._output], seconds):
            try:
                return self._orders.recv()
            except (EOFError, OSError):
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(1)
                return "dead", None
        # A process that it forked may hold the connection open.
        return "busy" if self._process.poll() is None or self._orders.poll() else "dead", None

    def new_output(self) -> bytes:
        try:
            return os.read(self._output, 2**20)
        except BlockingIOError:
            return b""

    def resident_bytes(self, with_children: bool) -> int:
        below = processes.with_descendants([self.pid])[1:] if with_children else []
        return processes.memory_bytes([self.pid]) + processes.memory_bytes(below, apart_from_parent=True)

    def cpu_seconds(self) -> float:
        return processes.cpu_seconds(processes.with_descendants([self.pid]))

    def kill(self) -> None:
        """End the process and all that it started, also those that left its process group."""
        if self._process.poll() is None:
            processes.send_signal(processes.with_descendants([self.pid]), signal.SIGKILL)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def cause_of_death(self) -> tuple[str, str]:
        """How it ended, and where in the user's code if a fatal signal left a trace."""
        code = self._process.wait()
        report = os.pread(self._faults, 2**16, 0).decode(errors="replace")
        lines = [line for line in report.splitlines() if line.startswith("  File ") and FRAMEWORK not in line]
        own = [unmirrored(line, self._directory) for line in lines[:-1]]
        trace = "\n".join(["Traceback (most recent call last):", *reversed(own), ""]) if own else ""
        if code >= 0:
            return f"The process exited with status {code}", trace
        name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
        hint = ", perhaps for lack of memory" if code == -signal.SIGKILL else f": {signal.strsignal(-code)}"
        return f"The process was killed by {name}{hint}", trace

    def was_killed_from_outside(self) -> bool:
        return self._process.returncode in (-signal.SIGKILL, -signal.SIGTERM, -signal.SIGHUP)

    def close(self) -> None:
        self._orders.close()
        for descriptor in (self._journal, self._faults, self._switch, self._output):
            os.close(descriptor)


def _scratch_file() -> int:
    """A file without a name, in memory where the system offers that."""
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("sweep")
    else:
        descriptor, name = tempfile.mkstemp()
        os.unlink(name)
    return descriptor
