"""A connection whose closing, at either end, kills a runner and every process in its group.

Both ends matter: Ray ends a worker's direct children before the worker, which would orphan theirs.
"""

import fcntl
import os
import signal
import socket
import threading

_BY_KERNEL = hasattr(fcntl, "F_SETSIG")


def new_kill_switch() -> tuple[int, int]:
    ours, theirs = socket.socketpair()
    return ours.detach(), theirs.detach()


def arm(end: int, group: int) -> None:
    """The kernel sends the signal, so this works while native code holds the GIL."""
    if _BY_KERNEL:
        fcntl.fcntl(end, fcntl.F_SETOWN, -group)
        fcntl.fcntl(end, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(end, fcntl.F_SETFL, os.O_ASYNC)


def watch(end: int) -> None:
    """For the runner, on systems whose kernel cannot do it."""

    def wait() -> None:
        os.read(end, 1)
        os.killpg(os.getpgrp(), signal.SIGKILL)

    if not _BY_KERNEL:
        threading.Thread(target=wait, daemon=True).start()
