"""From jobs to the arrays that the kernels take, and from a job order back to a schedule."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from solvers.compiled import kernel
from solvers.errors import DataError
from solvers.jobs import Array, Jobs, require
from solvers.schedule import Schedule, on_one_machine
from solvers.sequence import is_sorted, start_times


class Instance(NamedTuple):
    """Jobs as float64, with time counted from the first release. One type means one compilation."""

    processing: Array
    release: Array
    weight: Array

    def take(self, chosen: Array | slice) -> "Instance":
        return Instance(self.processing[chosen], self.release[chosen], self.weight[chosen])

    def rounding_error(self) -> float:
        """Differences of cost below this may come from floating point alone."""
        return float(
            16 * np.finfo(float).eps * self.weight.sum() * (self.release.max() + self.processing.sum())
        )


def as_instance(jobs: Jobs, method: str) -> Instance:
    """Convert `jobs`, or refuse them in the name of `method`."""
    require(jobs, f"weighted.{method}", "release", "weight")
    release = jobs.release - jobs.release.min()
    if release.dtype.kind == "i" and release.max() + jobs.processing.sum() > 2**53:
        raise DataError(
            f"weighted.{method} needs all work to fit within 2**53 time units of the first release. "
            "Use a coarser unit."
        )
    return Instance(jobs.processing.astype(float), release.astype(float), jobs.weight.astype(float))


def by_release(instance: Instance) -> tuple[Instance, Array]:
    """The instance in order of release, and the job that each of its positions holds."""
    if is_sorted(instance.release):
        return instance, np.arange(len(instance.release))
    order = np.argsort(instance.release, kind="stable")
    return instance.take(order), order


@kernel
def cost(instance: Instance, order: Array) -> float:
    """Total weighted flow time when each job starts as early as `order` allows."""
    processing, release, weight = instance
    time = total = 0.0
    for job in order:
        time = max(time, release[job])
        total += weight[job] * ((time - release[job]) + processing[job])
        time += processing[job]
    return total


def cheapest(instance: Instance, orders: Iterable[Array]) -> Array:
    """The first order of least cost."""
    return min(orders, key=lambda order: cost(instance, order))


def as_schedule(jobs: Jobs, order: Array, bound: float | None = None) -> Schedule:
    """Run `order` in the jobs' own number types, so that integer data gives an exact objective."""
    start, _ = start_times(order, jobs.processing, jobs.release)
    objective = (jobs.weight * (start - jobs.release + jobs.processing)).sum().item()
    return on_one_machine("weighted", start, objective, bound)
