"""The tasks that wait for a worker, cut into batches by their measured cost."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from sweep.grid.tasks import INSTANCE

_LARGEST_BATCH = 50_000


def batch_seconds(workers: int) -> float:
    """Long beside a round trip, longer where there are many workers, and short enough to store rows soon."""
    return min(0.8, max(0.4, workers / 250))


@dataclass(frozen=True)
class Piece:
    tasks: pl.DataFrame
    losses: int = 0  # how many workers have vanished while holding these


class Queue:
    def __init__(self, frames: Iterator[pl.DataFrame], count: int) -> None:
        self.waiting = count
        self._frames = frames
        self._front: deque[Piece] = deque()
        self._size = 1

    def take(self, workers: int, most: int | None) -> Piece | None:
        """The next batch, made of whole instances."""
        if not self._front:
            tasks = next((frame for frame in self._frames if frame.height), None)
            if tasks is None:
                return None
            self._front.append(Piece(tasks))
        piece = self._front.popleft()
        # Batches shrink towards the end, so that all workers finish together.
        size = max(1, min(self._size, most or self._size, self.waiting // (2 * workers), piece.tasks.height))
        instances = piece.tasks[INSTANCE]
        size = int(instances.search_sorted(instances[size - 1], side="right"))
        if size < piece.tasks.height:
            self._front.appendleft(Piece(piece.tasks.slice(size), piece.losses))
        self.waiting -= size
        return Piece(piece.tasks.head(size), piece.losses)

    def measure(self, tasks: int, seconds: float, workers: int) -> None:
        """Neighbours in the grid cost about the same, so the last batch is the best guide to the next."""
        fitting = int(tasks * batch_seconds(workers) / max(seconds, 1e-6))
        self._size = max(1, min(fitting, max(self._size, 8 * tasks), _LARGEST_BATCH))

    def put_back(self, piece: Piece, parts: int = 1) -> None:
        """Cutting the piece into `parts` lets several workers share one instance."""
        step = math.ceil(piece.tasks.height / parts)
        for start in reversed(range(0, piece.tasks.height, step)):
            self._front.appendleft(Piece(piece.tasks.slice(start, step), piece.losses))
        self.waiting += piece.tasks.height

    def promote(self, tasks: pl.DataFrame) -> None:
        """Move waiting tasks to the front, each as a batch of its own."""
        others = ~pl.col("task").is_in(tasks["task"].implode())
        pieces = (Piece(piece.tasks.filter(others), piece.losses) for piece in self._front)
        self._front = deque(piece for piece in pieces if piece.tasks.height)
        self._frames = (frame.filter(others) for frame in self._frames)
        self._front.extendleft(Piece(task) for task in tasks.iter_slices(1))
