"""Ctrl-C and SIGTERM ask a run to store what it has and stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from sweep.store.patience import hurried

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Interrupt:
    def __init__(self) -> None:
        self.requested = False
        # Only while the inline engine is in the user's code; anywhere else it could tear the bookkeeping.
        self.may_raise = False

    def handle(self, *signal_and_frame: object) -> None:
        self.requested = True
        hurried.set()
        if self.may_raise:
            raise KeyboardInterrupt


@contextmanager
def interruptible() -> Iterator[Interrupt]:
    interrupt = Interrupt()
    in_main_thread = threading.current_thread() is threading.main_thread()
    # `nohup` ignores SIGHUP on purpose.
    ignored = [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) == signal.SIG_IGN)
    ours = [number for number in _SIGNALS if in_main_thread and number not in ignored]
    previous = {number: signal.signal(number, interrupt.handle) for number in ours}
    try:
        yield interrupt
    finally:
        hurried.clear()
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
