"""Writing parts in the background, so that no worker waits for the disk."""

import threading
from bisect import bisect
from itertools import accumulate
from typing import Any

import pyarrow as pa

from sweep.background import regularly
from sweep.store.folder import Folder
from sweep.store.parts import Part, read_arrow, write_part

_INTERVAL = 1.0
# The driver waits for the disk once this much is unwritten.
_MOST_BYTES = 64 * 2**20
_PART_BYTES = 16 * 2**20  # A part is read whole.
# A night of slow tasks would leave tens of thousands of tiny files.
_SMALL_BYTES, _MERGE_AT = 2**17, 256


class PartWriter:
    def __init__(self, folder: Folder, run: int, origin: dict[str, Any]) -> None:
        self._folder, self._run, self._origin = folder, run, origin
        self._waiting: list[pa.Table] = []
        self._bytes = self._written = 0
        self._small: list[Part] = []
        self._failure: Exception | None = None
        self._adding, self._writing = threading.Lock(), threading.Lock()
        self._flushing = regularly(_INTERVAL, self.flush, self._fail)

    def __enter__(self) -> "PartWriter":
        self._flushing.__enter__()
        return self

    def __exit__(self, *error: object) -> None:
        self._flushing.__exit__(None, None, None)
        self.flush()

    def add(self, rows: pa.Table) -> None:
        with self._adding:
            self._waiting.append(rows)
            self._bytes += rows.nbytes
        if self._bytes > _MOST_BYTES:
            self.flush()

    def raise_if_failed(self) -> None:
        if self._failure:
            raise self._failure

    def flush(self) -> None:
        """Rows stay in the queue until they are on disk, so a failed write can be tried again."""
        with self._writing:
            left = len(self._waiting)
            while left:
                left -= self._write_first(left)

    def _write_first(self, most: int) -> int:
        """One part of the first frames. Returns how many it took."""
        sizes = list(accumulate(frame.nbytes for frame in self._waiting[:most]))
        count = max(1, bisect(sizes, _PART_BYTES))
        part, size = self._write(self._waiting[:count]), sizes[count - 1]
        with self._adding:
            del self._waiting[:count]
            self._bytes -= size
        if size < _SMALL_BYTES:
            self._small.append(part)
        if len(self._small) >= _MERGE_AT:
            self._merge_small_parts()
        return count

    def _write(self, frames: list[pa.Table]) -> Part:
        self._written += 1
        return write_part(
            self._folder,
            self._run,
            self._written,
            pa.concat_tables(frames, promote_options="permissive"),
            self._origin,
        )

    def _merge_small_parts(self) -> None:
        """Only this run's own, and the copy is complete before an original goes."""
        small, self._small = self._small, []
        self._write([read_arrow(self._folder, part)[0] for part in small])
        for part in small:
            self._folder.delete(part.name)

    def _fail(self, error: Exception) -> None:
        self._failure = error
