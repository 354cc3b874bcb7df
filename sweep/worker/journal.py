"""Finished rows in memory that a runner shares with its supervisor.

Each row leaves the runner at once, since the next call may crash it or never let go of the GIL. That must
cost well under a microsecond, which rules out a system call or a pickle for each.
"""

import marshal
import mmap
import os
import pickle
from collections.abc import Callable

from sweep.worker.live_state import JOURNAL, LiveState
from sweep.worker.messages import Row

_FIRST_SIZE = 2**22
# One slot holds both counts, so that they change together: bytes x _ROWS + rows. No batch has more rows.
_ROWS = 2**18
# This version has no references between objects, so its rows can be joined into one list.
_MARSHAL = 2


def recorder(descriptor: int, live: LiveState) -> Callable[[Row], None]:
    """For one batch. It writes from the start of the file."""
    os.ftruncate(descriptor, _FIRST_SIZE)
    memory, dumps = mmap.mmap(descriptor, 0), marshal.dumps

    def record(row: Row) -> None:
        nonlocal memory
        # Marshal would take an array for its bytes.
        data = dumps(pickle.dumps(row, 5) if "list[" in row[3] else row, _MARSHAL)
        try:
            written = memory.write(data)
        except ValueError:
            position = memory.tell()
            os.ftruncate(descriptor, 2 * position + len(data))
            memory = mmap.mmap(descriptor, 0)
            memory.seek(position)
            written = memory.write(data)
        live[JOURNAL] += written * _ROWS + 1

    return record


class JournalReader:
    def __init__(self, descriptor: int, live: LiveState) -> None:
        self._descriptor, self._live, self._read = descriptor, live, 0

    def rewind(self) -> None:
        self._live[JOURNAL] = self._read = 0

    def new_rows(self) -> list[Row]:
        written = int(self._live[JOURNAL])
        (size, count), offset = divmod(written - self._read, _ROWS), self._read // _ROWS
        self._read = written
        pieces = [b"[", count.to_bytes(4, "little")]
        while size:  # One read gives at most 2 GB.
            pieces.append(os.pread(self._descriptor, size, offset))
            size, offset = size - len(pieces[-1]), offset + len(pieces[-1])
        return [pickle.loads(row) if type(row) is bytes else row for row in marshal.loads(b"".join(pieces))]
