"""One call of the user's code: timed, watched, and with any failure turned into text."""

import resource
import sys
import traceback
from collections.abc import Callable, Iterator, MutableSequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any

from sweep.run.messages import BASELINE, COMPILING, STARTED
from sweep.run.rows import clean
from sweep.study.code.mirror import unmirrored
from sweep.study.limits import Limits

Gauges = MutableSequence[float]

FRAMEWORK = str(Path(__file__).parents[1])
_LONGEST_ERROR = 8000


class Failure(Exception):
    """Ends a task with a status other than ok."""

    def __init__(self, status: str, error: str, seconds: float | None = None) -> None:
        self.status, self.error, self.seconds = status, error, seconds


def describe(error: BaseException, key: str, directory: str) -> str:
    """A headline, then the traceback without the framework's frames, which differ between engines."""
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(f"{FRAMEWORK}/")]
    headline = f"{type(error).__name__}: {report}".removesuffix(": ").split("\n")[0][:500]
    details = "".join(report.format())
    if len(details) > _LONGEST_ERROR:
        details = f"{details[: _LONGEST_ERROR // 2]}\n...\n{details[-_LONGEST_ERROR // 2 :]}"
    return clean(unmirrored(f"{headline} (in {key})\n{details}", directory))


def over_limit(status: str, limits: Limits, key: str) -> str:
    limit = f"{limits.seconds:g} s" if status == "timeout" else f"{(limits.memory or 0) / 1e6:g} MB"
    return f"Over the {'time' if status == 'timeout' else 'memory'} limit of {limit} (in {key})"


def resident_bytes() -> int:
    return _own_process().memory_info().rss


@cache
def _own_process() -> Any:
    import psutil

    return psutil.Process()


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


@contextmanager
def compile_time_excluded(gauges: Gauges, on_compiled: Callable[[], None]) -> Iterator[None]:
    """Stop the clock while Numba holds its compiler lock, without importing Numba for those who lack it."""
    hook = _NumbaHook(gauges, on_compiled)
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

    def __init__(self, gauges: Gauges, on_compiled: Callable[[], None]) -> None:
        self._gauges, self._on_compiled = gauges, on_compiled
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
            self._gauges[COMPILING], self._since = 1, perf_counter()

    def _end(self, event: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            if self._gauges[STARTED]:
                self._gauges[STARTED] += perf_counter() - self._since
            if self._gauges[BASELINE]:
                self._gauges[BASELINE] = resident_bytes()
                self._on_compiled()
            self._gauges[COMPILING] = 0
