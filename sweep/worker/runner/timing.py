"""A call's own time and memory."""

import resource
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from time import perf_counter
from typing import Any

from sweep.worker.live_state import BASELINE, COMPILING, STARTED, LiveState


def resident_bytes() -> int:
    return _own_process().memory_info().rss


@cache
def _own_process() -> Any:
    import psutil

    return psutil.Process()


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


@contextmanager
def compile_time_excluded(live: LiveState, on_compiled: Callable[[], None]) -> Iterator[None]:
    """Stop the clock while Numba holds its compiler lock, without importing Numba for those who lack it."""
    hook = _NumbaHook(live, on_compiled)
    hook.find_spec()
    sys.meta_path.insert(0, hook)
    try:
        yield
    finally:
        sys.meta_path.remove(hook)
        if hook.listener:
            sys.modules["numba.core.event"].unregister("numba:compiler_lock", hook.listener)


class _NumbaHook:
    """Sees every import go by, and attaches a listener as soon as Numba's events exist."""

    def __init__(self, live: LiveState, on_compiled: Callable[[], None]) -> None:
        self._live, self._on_compiled = live, on_compiled
        self._depth, self._since = 0, 0.0
        self.listener: object = None

    def find_spec(self, *arguments: Any) -> None:
        events: Any = sys.modules.get("numba.core.event")
        if self.listener is None and hasattr(events, "Listener"):
            self.listener = type(
                "Pause", (events.Listener,), {"on_start": self._start, "on_end": self._end}
            )()
            events.register("numba:compiler_lock", self.listener)

    def _start(self, event: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._live[COMPILING], self._since = 1, perf_counter()

    def _end(self, event: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            if self._live[STARTED]:
                self._live[STARTED] += perf_counter() - self._since
            if self._live[BASELINE]:
                self._live[BASELINE] = resident_bytes()
                self._on_compiled()
            self._live[COMPILING] = 0
