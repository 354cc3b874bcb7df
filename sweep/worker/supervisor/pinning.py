"""Cores for one worker alone. A lock on a file for each core keeps apart all the workers of a machine."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path


def claim_cores(count: int) -> tuple[list[int], list[int]]:
    """The cores, and the descriptors that hold them until closed. Both are empty if too few are free."""
    cores, locks = list[int](), list[int]()
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()
    for core in sorted(allowed, key=lambda core: (_is_second_thread(core), core)):
        if len(cores) < count:
            # Not the usual temporary folder, which may differ between two runs on one machine.
            locks.append(
                os.open(
                    f"/tmp/solver-sweep-{os.getuid()}-core-{core}", os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW
                )
            )
            try:
                fcntl.flock(locks[-1], fcntl.LOCK_EX | fcntl.LOCK_NB)
                cores.append(core)
            except OSError:
                os.close(locks.pop())
    while len(cores) < count and locks:
        os.close(locks.pop())
    return cores if locks else [], locks


def _is_second_thread(core: int) -> bool:
    """Two threads of one core slow each other, so each core's first is taken before any second."""
    with suppress(OSError, ValueError):
        siblings = Path(f"/sys/devices/system/cpu/cpu{core}/topology/thread_siblings_list").read_text()
        return int(siblings.replace("-", ",").split(",")[0]) != core
    return False
