"""The jobs of a machine-scheduling instance."""

from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solvers.errors import DataError
from solvers.options import whole_number

Array = NDArray[Any]

# Half of int64's range: kernels may add two objective values without overflow.
LARGEST_OBJECTIVE = 2**62

FEATURE_WORDS = {
    "release": "release dates",
    "weight": "weights",
    "priority": "priority classes",
    "machines": "several machines",
}


@dataclass(frozen=True, eq=False, init=False)
class Jobs:
    """Jobs for identical machines. The arrays are read-only copies of the arguments.

    `processing` and `release` are both int64 if every time is a whole number, and else both float64.
    `weight` and `due` each follow the same rule by themselves. Priority 1 is the highest. Only the family
    `tardiness` looks at `due`.
    """

    processing: Array
    release: Array
    weight: Array
    priority: Array
    machines: int
    due: Array | None

    def __init__(
        self,
        processing: ArrayLike,
        release: ArrayLike | None = None,
        weight: ArrayLike | None = None,
        priority: ArrayLike | None = None,
        machines: int = 1,
        due: ArrayLike | None = None,
    ) -> None:
        times = _column("processing", processing, None)
        n = len(times)
        if times.min() <= 0:
            raise _bad_entry("processing", times, times <= 0, "must be positive")
        dates = _constant(n, 0) if release is None else _column("release", release, n)
        weights = _constant(n, 1) if weight is None else _column("weight", weight, n)
        classes = _constant(n, 1) if priority is None else _column("priority", priority, n)
        if priority is not None and (classes.dtype.kind == "f" or classes.min() < 1):
            wrong = (classes < 1) | (classes % 1 != 0)
            raise _bad_entry("priority", classes, wrong, "must be a whole number, 1 or more")
        if times.dtype != dates.dtype:
            times, dates = _frozen(times.astype(np.float64)), _frozen(dates.astype(np.float64))
        _refuse_overflow(times, dates, n if weight is None else weights.sum(dtype=np.float64))
        vars(self).update(
            processing=times,
            release=dates,
            weight=weights,
            priority=classes,
            machines=whole_number("machines", machines),
            due=None if due is None else _column("due", due, n),
        )

    def __len__(self) -> int:
        return len(self.processing)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Jobs):
            return NotImplemented
        return all(np.array_equal(getattr(self, f.name), getattr(other, f.name)) for f in fields(Jobs))

    def __deepcopy__(self, memo: dict[int, object]) -> "Jobs":
        return self  # Nothing in it can change.

    def __reduce__(self) -> tuple[type["Jobs"], tuple[object, ...]]:
        # Through the constructor, because unpickled arrays would be writable.
        dates = () if self.due is None else (self.due,)
        return Jobs, (self.processing, self.release, self.weight, self.priority, self.machines, *dates)


def adopted(processing: Array, release: Array) -> Jobs:
    """Jobs from a generator's own int64 arrays, which are valid and which nobody else holds.

    Copying and checking them would cost a third as much as drawing them.
    """
    jobs, n = Jobs.__new__(Jobs), len(processing)
    _refuse_overflow(processing, release, n)
    ones = _constant(n, 1)
    vars(jobs).update(
        processing=_frozen(processing),
        release=_frozen(release),
        weight=ones,
        priority=ones,
        machines=1,
        due=None,
    )
    return jobs


def require(jobs: Jobs, method: str, *allowed: str, integers: bool = False) -> None:
    """Refuse data that the problem of `method` does not have.

    `allowed` names what it does have, out of "release", "weight", "priority" and "machines".
    """
    if not isinstance(jobs, Jobs):
        raise DataError(f"{method} takes a Jobs, not a {type(jobs).__name__}. Pass Jobs(processing=[...]).")
    for feature, words in FEATURE_WORDS.items():
        if feature not in allowed and has_feature(jobs, feature):
            raise DataError(
                f"{method} solves a problem without {words}, and these jobs have them. "
                f"Leave out `{feature}`, or choose a method that handles {words}."
            )
    if integers and jobs.processing.dtype.kind == "f":
        raise DataError(f"{method} needs integer times. Scale them to a finer unit, or round them.")


def has_feature(jobs: Jobs, feature: str) -> bool:
    """Whether `feature` differs from its default."""
    if feature == "machines":
        return jobs.machines != 1
    values, default = getattr(jobs, feature), int(feature != "release")
    return values is not _constant(len(jobs), default) and bool((values != default).any())


@lru_cache(maxsize=4)
def _constant(n: int, value: int) -> Array:
    """A default column. Instances of one size share it, which saves three arrays for each."""
    return _frozen(np.full(n, value, np.int64))


def _frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


def _column(name: str, values: ArrayLike, n: int | None) -> Array:
    """A read-only int64 or float64 copy of finite, non-negative numbers."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.ndim != 1 or array.dtype.kind not in "iuf":
        raise DataError(f"{name} must be a flat list of numbers, one for each job.")
    if n is None and len(array) == 0:
        raise DataError(f"{name} is empty. Give at least one job.")
    if n is not None and len(array) != n:
        raise DataError(f"{name} has {len(array)} entries for {n} jobs. Give one for each job.")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise _bad_entry(name, array, ~np.isfinite(array), "must be a finite number")
    if array.min() < 0:
        raise _bad_entry(name, array, array < 0, "cannot be negative")
    whole = array.dtype.kind == "i" or (float(array.max()) < 2**63 and not (array % 1).any())
    return _frozen(array.astype(np.int64 if whole else np.float64))


def _bad_entry(name: str, values: Array, wrong: Array, rule: str) -> DataError:
    job = int(np.argmax(wrong))
    return DataError(f"{name}[{job}] is {values[job]}, but it {rule}.")


def _refuse_overflow(processing: Array, release: Array, total_weight: float) -> None:
    latest, factor = float(release.max()), max(float(total_weight), len(processing))
    if (latest + float(processing.max()) * len(processing)) * factor < LARGEST_OBJECTIVE:
        return
    if (latest + float(processing.sum(dtype=np.float64))) * factor >= LARGEST_OBJECTIVE:
        raise DataError(
            "These times are too large: (latest release + total processing time) x total weight must stay "
            "below 2**62. Count time from the earliest release, or use a coarser unit."
        )
