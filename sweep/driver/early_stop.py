"""Stopping a study in which everything fails."""

from collections.abc import Callable, Iterator
from itertools import islice

import polars as pl

from sweep.driver.queue import Queue
from sweep.grid.tasks import SOLVER

_SUSPICIOUS, _SAMPLE, _WORTH_STOPPING = 16, 24, 60
_CHUNKS_SEARCHED = 40


class EarlyStop:
    """The first cells may be the only bad ones, so a sample of the whole grid must fail too."""

    def __init__(self, queue: Queue, pending: Callable[[], Iterator[pl.DataFrame]], armed: bool) -> None:
        self.armed = armed and queue.waiting > _WORTH_STOPPING
        self.triggered = False
        self._queue, self._pending = queue, pending
        self._sent: set[int] = set()
        self._failed: set[int] = set()
        self._sample: set[int] | None = None

    def sent(self, tasks: pl.DataFrame) -> None:
        if self.armed:
            self._sent.update(tasks["task"])

    def finished(self, tasks: pl.DataFrame, failures: int) -> None:
        self.armed &= failures == tasks.height
        if not self.armed:
            return
        self._failed.update(tasks["task"])
        if self._sample is None and len(self._failed) >= _SUSPICIOUS:
            sample = self._draw_sample()
            self._sample = set(sample["task"])
            self._queue.promote(sample)
        self.triggered = self._sample is not None and self._sample <= self._failed and self._queue.waiting > 0

    def _draw_sample(self) -> pl.DataFrame:
        # Ids are hashes, so the least of them are a uniform sample. The last task covers the far corner.
        unsent = ~pl.col("task").is_in(pl.Series(list(self._sent), dtype=pl.UInt64).implode())
        rank, share = pl.col("task").rank().over(SOLVER), _SAMPLE // pl.col(SOLVER).n_unique() + 2
        is_last = pl.int_range(pl.len()) == pl.len() - 1
        frames = islice(self._pending(), _CHUNKS_SEARCHED)
        candidates = pl.concat(frame.filter(unsent).filter((rank <= _SAMPLE) | is_last) for frame in frames)
        return candidates.filter((rank <= share) | is_last)
