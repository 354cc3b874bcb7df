"""A call's own time and memory."""

import ctypes
import os
import resource
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from time import perf_counter, process_time
from typing import Any

from sweep import processes
from sweep.code.modules import at_every_import
from sweep.worker.live_state import (
    BASELINE,
    COMPILED,
    COMPILING,
    CPU_BASELINE,
    MEMORY_BASELINE,
    STARTED,
    LiveState,
)


def least_seconds(action: Callable[[], object]) -> float:
    times = []
    for _ in range(20):
        began = perf_counter()
        action()
        times.append(perf_counter() - began)
    return min(times)


def resident_bytes() -> int:
    return _own_process().memory_info().rss


@cache
def _own_process() -> Any:
    import psutil

    return psutil.Process()


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def cpu_so_far() -> float:
    """Of this process, and of all that it has started."""
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    living = processes.cpu_seconds(processes.with_descendants(processes.children(os.getpid())))
    return living + sum(usage.ru_utime + usage.ru_stime for usage in usages)


def cpu_of_call(live: LiveState) -> float:
    return max(0.0, cpu_so_far() - live[CPU_BASELINE])


def reset_peak() -> int:
    """Returns the resident bytes.

    Memory that earlier calls freed is given back, or using it would not show.
    """
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
    with suppress(OSError), open("/proc/self/clear_refs", "w") as file:
        file.write("5")
    return resident_bytes()


@contextmanager
def compile_time_excluded(live: LiveState, on_compiled: Callable[[], None]) -> Iterator[None]:
    """Stop the clock while Numba holds its compiler lock, without importing Numba for those who lack it."""
    hook = _NumbaHook(live, on_compiled)
    try:
        with at_every_import(hook.attach):
            yield
    finally:
        if hook.listener:
            sys.modules["numba.core.event"].unregister("numba:compiler_lock", hook.listener)


class _NumbaHook:
    """Attaches a listener as soon as Numba's events exist."""

    def __init__(self, live: LiveState, on_compiled: Callable[[], None]) -> None:
        self._live, self._on_compiled = live, on_compiled
        self._depth, self._since, self._cpu = 0, 0.0, 0.0
        self.listener: object = None

    def attach(self) -> None:
        events: Any = sys.modules.get("numba.core.event")
        if self.listener is None and hasattr(events, "Listener"):
            self.listener = type(
                "Pause", (events.Listener,), {"on_start": self._start, "on_end": self._end}
            )()
            events.register("numba:compiler_lock", self.listener)

    def _start(self, event: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._live[COMPILING] = self._since = perf_counter()
            self._cpu = process_time()

    def _end(self, event: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            if self._live[STARTED]:
                self._live[STARTED] += perf_counter() - self._since
            self._live[CPU_BASELINE] += process_time() - self._cpu
            if self._live[MEMORY_BASELINE]:
                self._live[MEMORY_BASELINE] = reset_peak()
            if self._live[BASELINE]:
                self._live[BASELINE] = resident_bytes()
                self._on_compiled()
            self._live[COMPILED] += perf_counter() - self._since
            self._live[COMPILING] = 0
