"""A project: jobs with precedences that draw on renewable resources."""

from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import DataError
from solvers.jobs import Array

MOST_JOBS = 20_000
# Every method keeps one number for each resource and time unit.
MOST_CELLS = 10_000_000
LARGEST_AMOUNT = 10**9


@dataclass(frozen=True, eq=False, init=False)
class Project:
    """Jobs that share renewable resources. All data are whole numbers, held in read-only arrays.

    With one resource, `capacity` is a number and `demand[j]` is job j's need. With a list of capacities,
    `demand[j]` lists one need for each resource. A need is a number, or one number for each time unit of
    the job. `precedence` holds pairs (a, b) of jobs, counted from 0: a ends before b starts. A job of
    duration 0 is a milestone.

    As attributes, `capacity` is always an array, and `demand[j]` has the shape (resources, duration[j]).
    """

    duration: Array
    demand: tuple[Array, ...]
    capacity: Array
    precedence: Array

    def __init__(
        self,
        duration: ArrayLike,
        demand: Sequence[Any] | Array,
        capacity: ArrayLike,
        precedence: ArrayLike = (),
    ) -> None:
        times, supply = _counts("duration", duration), _counts("capacity", capacity)
        if times.ndim != 1 or len(times) == 0:
            raise DataError("duration must be a flat list with one number for each job, and at least one.")
        if supply.ndim > 1 or supply.size == 0:
            raise DataError("capacity must be a number, or a flat list with one number for each resource.")
        refuse_size(len(times), int(times.sum()), supply.size)
        if _length(demand) != len(times):
            raise DataError(f"demand must be a list with one entry for each of the {len(times)} jobs.")
        profiles = (_profile(job, demand[job], int(time), supply) for job, time in enumerate(times))
        vars(self).update(
            duration=times,
            demand=tuple(profiles),
            capacity=supply.reshape(-1),
            precedence=_pairs(precedence, len(times)),
        )

    def __len__(self) -> int:
        return len(self.duration)

    def use(self, start: ArrayLike) -> Array:
        """How much of each resource (rows) is in use in each time unit (columns), given the jobs' starts."""
        times = _counts("start", start)
        if times.shape != self.duration.shape:
            raise DataError(f"start must hold one number for each of the {len(self)} jobs.")
        used = np.zeros((len(self.capacity), (times + self.duration).max()), np.int64)
        for time, profile in zip(times, self.demand, strict=True):
            used[:, time : time + profile.shape[1]] += profile
        return used

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Project):
            return NotImplemented
        mine, theirs = ((p.duration, p.capacity, p.precedence, *p.demand) for p in (self, other))
        return all(map(np.array_equal, mine, theirs))

    def __deepcopy__(self, memo: dict[int, object]) -> "Project":
        return self  # Nothing in it can change.

    def __reduce__(self) -> tuple[type["Project"], tuple[object, ...]]:
        # Through the constructor, because unpickled arrays would be writable.
        return Project, (self.duration, self.demand, self.capacity, self.precedence)


def refuse_size(jobs: int, total_duration: int, resources: int) -> None:
    if jobs > MOST_JOBS:
        raise DataError(f"The project has {jobs:,} jobs, and the limit is {MOST_JOBS:,}. Split it up.")
    if total_duration * resources > MOST_CELLS:
        raise DataError(
            f"Total duration x resources is {total_duration * resources:,}, and the limit is "
            f"{MOST_CELLS:,}. Use a coarser unit of time."
        )


def find_cycle(pairs: Sequence[Sequence[int]]) -> list[int]:
    """The jobs along one cycle of the precedences, the first one repeated at the end. Empty if none."""
    graph: TopologicalSorter[int] = TopologicalSorter()
    for before, after in pairs:
        graph.add(after, before)
    try:
        graph.prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def _length(values: object) -> int | None:
    listed = isinstance(values, Sequence) or (isinstance(values, np.ndarray) and values.ndim > 0)
    return len(values) if listed else None  # type: ignore[arg-type]


def _counts(name: str, values: ArrayLike) -> Array:
    """A read-only int64 copy of non-negative whole numbers."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise DataError(f"{name} has rows of different lengths.") from None
    rule = f"{name} must hold whole numbers from 0 to {LARGEST_AMOUNT:,}"
    if array.dtype.kind not in "iuf":
        raise DataError(f"{rule}.")
    right = (array >= 0) & (array <= LARGEST_AMOUNT) & (array == np.floor(array))
    if not right.all():
        raise DataError(f"{rule}, not {array[~right].flat[0]}.")
    array = array.astype(np.int64)
    array.flags.writeable = False
    return array


def _profile(job: int, entry: Any, duration: int, capacity: Array) -> Array:
    needs = entry if capacity.ndim else [entry]
    if _length(needs) != capacity.size:
        raise DataError(f"demand[{job}] must list one need for each of the {capacity.size} resources.")
    profile = np.empty((capacity.size, duration), np.int64)
    for resource, available in enumerate(capacity.flat):
        name = f"demand[{job}][{resource}]" if capacity.ndim else f"demand[{job}]"
        need = _counts(name, needs[resource])
        if need.shape not in ((), (duration,)):
            raise DataError(f"{name} must be one number, or one for each of the job's {duration} time units.")
        profile[resource] = need
        if duration and need.max() > available:
            raise DataError(
                f"{name} reaches {need.max()}, but the capacity is {available}, so no schedule exists."
            )
    profile.flags.writeable = False
    return profile


def _pairs(precedence: ArrayLike, n: int) -> Array:
    pairs = _counts("precedence", precedence)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise DataError("precedence must be a list of pairs (a, b), where job a ends before job b starts.")
    if pairs.size and pairs.max() >= n:
        raise DataError(f"precedence names job {pairs.max()}, but the jobs count from 0 to {n - 1}.")
    pairs = np.unique(pairs.reshape(-1, 2), axis=0)
    if cycle := find_cycle(pairs.tolist()):
        raise DataError(f"precedence has a cycle: {' -> '.join(map(str, cycle))}. Remove one of its pairs.")
    pairs.flags.writeable = False
    return pairs
