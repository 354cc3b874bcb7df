"""What a call gives to `progress`, in a file that outlives the process."""

import io
import marshal
import mmap
import os
from collections.abc import Callable
from typing import Any

Point = tuple[float, dict[str, Any]]

# After this many points, only the last of each stretch of time is kept. A stretch is 2% of the time so far.
_ALL_UP_TO, _STRETCH, _SHORTEST_STRETCH = 200, 1.02, 1e-4
# The file has a header, two slots that take turns to hold the newest point, and then the points before it.
_HEADER, _SLOT, _SIZE = 8, 2**14, 2**26
_POINTS = _HEADER + 2 * _SLOT
_PLAIN = frozenset((float, bool, type(None)))


class TraceFile:
    """The header is one word, so that a kill leaves it whole: where the points end, times 4, plus the
    slot.
    """

    def __init__(self, path: str) -> None:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT)
        os.ftruncate(descriptor, _SIZE)
        self._memory = mmap.mmap(descriptor, 0)
        self._header = memoryview(self._memory)[:_HEADER].cast("q")
        os.close(descriptor)

    def recorder(self, clock: Callable[[], float], plain: Callable[[str, Any], Any]) -> Callable[..., None]:
        """The `progress` of a new call. `plain` turns any value into one that can be stored."""
        memory, header, dumps = self._memory, self._header, marshal.dumps
        header[0], end, slot, count, due = 0, _POINTS, 1, 0, 0.0
        newest, values = b"", dict[str, Any]()

        def progress(**given: Any) -> None:
            nonlocal end, slot, count, due, newest, values
            now = clock()
            for name, value in given.items():
                if type(value) not in _PLAIN and not (type(value) is int and -(2**63) <= value < 2**63):
                    given[name] = plain(name, value)
            stays = (count < _ALL_UP_TO or now >= due) and end + 2 * _SLOT < _SIZE
            merged = given if stays else values | given
            if len(data := dumps((now, merged))) > _SLOT:
                raise ValueError(f"`progress` takes up to {_SLOT:,} bytes at a time. Give it numbers.")
            if stays:
                memory[end : end + len(newest)] = newest
                end, count, due = end + len(newest), count + 1, max(now * _STRETCH, now + _SHORTEST_STRETCH)
            newest, values, slot = data, merged, 3 - slot
            start = _HEADER + (slot - 1) * _SLOT
            memory[start : start + len(data)] = data
            header[0] = 4 * end + slot

        return progress

    def points(self) -> list[Point]:
        end, slot = divmod(self._header[0], 4)
        if not slot:
            return []
        found = []
        stored = io.BytesIO(self._memory[_POINTS:end])
        while stored.tell() < end - _POINTS:
            found.append(marshal.load(stored))
        start = _HEADER + (slot - 1) * _SLOT
        return [*found, marshal.loads(self._memory[start : start + _SLOT])]

    def clear(self) -> None:
        self._header[0] = 0
