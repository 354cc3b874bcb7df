"""A lock for storage that has none: a file that its holder renews, and that lapses if the holder dies.

Two runs that start at the same instant may both get it. Their parts have distinct names, so no row is lost.
"""

import json
import os
import secrets
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sweep.background import regularly
from sweep.errors import StoreError
from sweep.store.folder import LOCK, Folder, busy, write_file

_RENEW_EVERY, _LAPSE_AFTER = 3.0, 20.0


def holder(folder: Folder) -> str | None:
    lease = _live_lease(folder)
    return f"process {lease['process']} on {lease['host']}" if lease else None


@contextmanager
def held(folder: Folder, on_renewal: Callable[[], None]) -> Iterator[None]:
    # A lease that is renewed while we watch has a live holder. One that is not will lapse.
    first, began = _live_lease(folder), time.monotonic()
    while first and (latest := _live_lease(folder)) and time.monotonic() - began < _LAPSE_AFTER:
        if latest != first:
            raise busy(folder.location, holder(folder) or "just ended")
        time.sleep(0.5)
    own = {"process": os.getpid(), "host": socket.gethostname(), "id": secrets.token_hex(8)}

    def renew() -> None:
        write_file(folder, LOCK, json.dumps(own | {"renewed": time.time()}).encode())
        on_renewal()

    try:
        renew()
    except FileNotFoundError:
        raise StoreError(f"Cannot write to {folder.location}. Create its bucket first.") from None
    if (_live_lease(folder) or own)["id"] != own["id"]:
        raise busy(folder.location, holder(folder) or "just ended")
    try:
        # If the storage stays away, writing a part will say so.
        with regularly(_RENEW_EVERY, renew, on_failure=lambda error: None):
            yield
    finally:
        with suppress(OSError):
            on_renewal()
            write_file(folder, LOCK, b"{}")


def _live_lease(folder: Folder) -> dict[str, Any] | None:
    try:
        lease = json.loads(folder.read(LOCK))
    except (FileNotFoundError, ValueError):
        return None
    if not lease or time.time() - lease["renewed"] > _LAPSE_AFTER:
        return None
    import psutil

    died_here = lease["host"] == socket.gethostname() and not psutil.pid_exists(lease["process"])
    return None if died_here else lease
