"""Keeping hold of the processes that a call starts, also once their parent has ended."""

import ctypes
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

_SET_CHILD_SUBREAPER = 36


def adopt_orphans(adopt: bool = True) -> None:
    """On Linux, a descendant whose parent ends becomes a child of this process."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, int(adopt), 0, 0, 0)


@contextmanager
def new_children_killed(wanted: Callable[[], bool]) -> Iterator[None]:
    """If `wanted` when the block ends, kill the processes that were started within it."""
    earlier = set(psutil.Process().children())
    adopt_orphans()
    try:
        yield
    finally:
        killed = []
        for child in set(psutil.Process().children()) - earlier if wanted() else ():
            with suppress(psutil.Error):
                killed += [child, *child.children(recursive=True)]
        for process in killed:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(killed, timeout=1)
        adopt_orphans(False)
