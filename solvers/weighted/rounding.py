"""Schedules that follow the order of a relaxation.

Each method takes a `relaxation` of the same jobs, or the name of one, and reports its bound. The default
is `y_lp`, for which the guarantees are proved. They hold for weighted completion time, not flow time.
"""

from collections.abc import Callable, Iterable

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array, Jobs
from solvers.options import Seed, fraction, generator, whole_number
from solvers.schedule import Schedule
from solvers.weighted.alpha import (
    GOEMANS_ALPHA,
    alpha_orders,
    breakpoint_orders,
    completion_order,
    grid_orders,
    random_orders,
)
from solvers.weighted.instance import Instance, as_instance, as_schedule, cheapest
from solvers.weighted.relaxation import Relaxation
from solvers.weighted.splitting import bpp2, y_lp
from solvers.weighted.time_indexed import x_lp

Source = Relaxation | str | None

_RELAXATIONS = {"y_lp": y_lp, "bpp2": bpp2, "x_lp": x_lp}


def relax(jobs: Jobs, lp: str = "y_lp") -> Relaxation:
    """The lower bound that `lp` names: "y_lp", "bpp2" or "x_lp". It lets a study make the choice a factor."""
    if not isinstance(lp, str) or lp not in _RELAXATIONS:
        raise DataError(f"There is no relaxation {lp!r}. Choose from {', '.join(_RELAXATIONS)}.")
    return _RELAXATIONS[lp](jobs)


def by_completion(jobs: Jobs, relaxation: Source = None) -> Schedule:
    """Order by the relaxation's completion times: within 3 of the optimal weighted completion time."""
    return _round(jobs, "by_completion", relaxation, lambda solved: [completion_order(solved)])


def fixed_alpha(jobs: Jobs, relaxation: Source = None, alpha: float = GOEMANS_ALPHA) -> Schedule:
    """Order by alpha-points: within 1 + sqrt 2 of the optimal weighted completion time at the default alpha.

    A job's alpha-point is the first time at which the relaxation has completed that fraction of it.
    """
    alpha = fraction("alpha", alpha)
    return _round(jobs, "fixed_alpha", relaxation, lambda solved: alpha_orders(solved, [alpha]))


def best_alpha(jobs: Jobs, relaxation: Source = None) -> Schedule:
    """The best of all alphas, in O(n^2): within 1.7451 of the optimal weighted completion time."""
    return _round(jobs, "best_alpha", relaxation, breakpoint_orders)


def k_best_alpha(jobs: Jobs, relaxation: Source = None, k: int = 5) -> Schedule:
    """The best alpha of 0, 1/k, ..., 1: within 2 + 1/k of the optimal weighted completion time."""
    k = whole_number("k", k)
    return _round(jobs, "k_best_alpha", relaxation, lambda solved: grid_orders(solved, k))


def random_alpha(jobs: Jobs, relaxation: Source = None, k: int = 1, rng: Seed = None) -> Schedule:
    """The best of k uniform alphas: within 2 of the optimal weighted completion time, in expectation."""
    k, draw = whole_number("k", k), generator(rng)
    return _round(jobs, "random_alpha", relaxation, lambda solved: random_orders(solved, k, draw, False))


def random_alpha_j(jobs: Jobs, relaxation: Source = None, k: int = 1, rng: Seed = None) -> Schedule:
    """The best of k tries with a uniform alpha for each job: within 2 in expectation, like `random_alpha`."""
    k, draw = whole_number("k", k), generator(rng)
    return _round(jobs, "random_alpha_j", relaxation, lambda solved: random_orders(solved, k, draw, True))


def resolve(jobs: Jobs, instance: Instance, relaxation: Source) -> Relaxation:
    """Solve the relaxation that is named, or make sure that a solved one belongs to `jobs`."""
    if relaxation is None:
        return y_lp(jobs)
    if isinstance(relaxation, str):
        return relax(jobs, relaxation)
    if not isinstance(relaxation, Relaxation):
        raise DataError(
            f"relaxation must be the name or the result of one of {', '.join(_RELAXATIONS)}, "
            f"not a {type(relaxation).__name__}."
        )
    if not all(map(np.array_equal, relaxation.instance, instance)):
        raise DataError("This relaxation was solved for other jobs. Solve it for these, or pass its name.")
    return relaxation


def _round(
    jobs: Jobs, method: str, relaxation: Source, orders: Callable[[Relaxation], Iterable[Array]]
) -> Schedule:
    instance = as_instance(jobs, method)
    solved = resolve(jobs, instance, relaxation)
    return as_schedule(jobs, cheapest(instance, orders(solved)), solved.bound)
