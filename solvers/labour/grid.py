"""The time-indexed variables "job j has started by time t", which the LP and the exact search share."""

from dataclasses import dataclass

import numpy as np

from solvers.jobs import Array
from solvers.labour.network import Network

NEVER, ALWAYS = 0, 1


@dataclass(frozen=True)
class Grid:
    """Variables 0 and 1 are the constants. One more job, the last, starts when the project ends."""

    earliest: Array
    latest: Array
    first: Array

    @classmethod
    def within(cls, net: Network, bound: int, horizon: int) -> "Grid":
        earliest, latest = np.append(net.head, bound), np.append(horizon - net.tail, horizon)
        return cls(earliest, latest, np.cumsum([2, *(latest - earliest)]))

    @property
    def size(self) -> int:
        return int(self.first[-1])

    @property
    def end(self) -> int:
        return len(self.earliest) - 1

    def started(self, job: int, time: Array | int) -> Array:
        open_variable = self.first[job] + time - self.earliest[job]
        return np.where(
            time < self.earliest[job], NEVER, np.where(time < self.latest[job], open_variable, ALWAYS)
        )

    def of(self, job: int) -> slice:
        return slice(self.first[job], self.first[job + 1])

    def implications(self, net: Network) -> Array:
        """Pairs (a, b) where a implies b: a started job stays started, and its predecessors have ended."""
        pairs = []
        for job in range(self.end + 1):
            times = np.arange(self.earliest[job], self.latest[job])
            now = self.started(job, times)
            pairs.append((now, self.started(job, times + 1)))
            if job == self.end:
                predecessors = np.flatnonzero(np.diff(net.after_at) == 0).tolist()
            else:
                predecessors = net.before[net.before_at[job] : net.before_at[job + 1]].tolist()
            pairs += [(now, self.started(other, times - net.duration[other])) for other in predecessors]
        table: Array = np.concatenate(pairs, axis=1).T
        return table[table[:, 1] != ALWAYS]

    def entries(self, net: Network) -> int:
        """About how many terms the constraints have, found without building them."""
        terms = np.append(1 + np.diff(net.before_at) + np.diff(net.steps_at), len(net.duration))
        return int((self.latest - self.earliest) @ terms + net.steps[:, 2].sum())
