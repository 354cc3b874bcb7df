"""Local improvement of one schedule, or of every candidate of a rounding method."""

import math
import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array, Jobs
from solvers.options import Progress, Seed, generator, no_progress, whole_number
from solvers.schedule import Schedule
from solvers.weighted import alpha
from solvers.weighted.exchange import sweep_pairs, sweep_triples, timeline, try_pairs
from solvers.weighted.greedy import swpt_order
from solvers.weighted.instance import Instance, as_instance, as_schedule, cost
from solvers.weighted.relaxation import Relaxation
from solvers.weighted.rounding import Source, resolve

SAMPLES_PER_JOB = 10

_MOVES = ("triples", "pairs", "sampled_pairs")
_ROUNDINGS: dict[str, Callable[[Relaxation, int, np.random.Generator], Iterable[Array]]] = {
    "by_completion": lambda solved, k, rng: [alpha.completion_order(solved)],
    "fixed_alpha": lambda solved, k, rng: alpha.alpha_orders(solved, [alpha.GOEMANS_ALPHA]),
    "best_alpha": lambda solved, k, rng: alpha.breakpoint_orders(solved),
    "k_best_alpha": lambda solved, k, rng: alpha.grid_orders(solved, k),
    "random_alpha": lambda solved, k, rng: alpha.random_orders(solved, k, rng, per_job=False),
    "random_alpha_j": lambda solved, k, rng: alpha.random_orders(solved, k, rng, per_job=True),
}
_STARTS = (*_ROUNDINGS, "swpt", "random")
_DEFAULT_K = {"k_best_alpha": 5, "random_alpha": 1, "random_alpha_j": 1, "random": 1}

# A kernel returns after about this many exchanges, so that Python can notice Ctrl-C.
_EXCHANGES_PER_CALL = 2**18


def improve(
    jobs: Jobs,
    start: Schedule | str = "k_best_alpha",
    relaxation: Source = None,
    k: int | None = None,
    moves: str = "triples",
    reach: int | None = 100,
    rng: Seed = None,
    progress: Progress = no_progress,
) -> Schedule:
    """Local search by exchanging pairs and triples of jobs: never worse than its start.

    `start` is a schedule, "swpt", "random" (k random orders) or the name of a rounding method, which gets
    `relaxation` and `k`. Every order that it tries is improved, and the best result is returned.

    `moves` is "triples" (with pairs) or "pairs", until none helps, or "sampled_pairs", which tries 10 n
    random pairs once. The jobs of an exchange lie at most `reach` positions apart; None lifts that limit.
    """
    instance, draw = as_instance(jobs, "improve"), generator(rng)
    if moves not in _MOVES:
        raise DataError(f"There are no moves {moves!r}. Choose from {', '.join(_MOVES)}.")
    span = len(jobs) if reach is None else min(len(jobs), whole_number("reach", reach))
    tries = _tries(start, k)
    solved = resolve(jobs, instance, relaxation)
    orders: Iterable[Array]
    if isinstance(start, Schedule):
        orders = [_order_of(start, len(jobs))]
    elif start == "swpt":
        orders = [swpt_order(instance)]
    elif start == "random":
        orders = (draw.permutation(len(jobs)) for _ in range(tries))
    else:
        orders = _without_repeats(_ROUNDINGS[start](solved, tries, draw))
    if moves == "sampled_pairs":
        improved = (_sample(instance, order, span, draw) for order in orders)
    else:
        improved = (descend(instance, order, span, triples=moves == "triples") for order in orders)
    best, least = np.empty(0, np.int64), math.inf
    for order in improved:
        if (found := cost(instance, order)) < least or not len(best):
            best, least = order, found
            progress(objective=as_schedule(jobs, best).objective, bound=solved.bound)
    return as_schedule(jobs, best, solved.bound)


def descend(instance: Instance, order: Array, reach: int, triples: bool, deadline: float = math.inf) -> Array:
    """Exchange jobs until nothing helps. Triples cost more, so they wait until no pair helps."""
    line, n, tolerance = timeline(instance, order), len(order), instance.rounding_error()

    def improves(sweep: Callable[..., int], exchanges_per_job: int) -> bool:
        step = 1 + _EXCHANGES_PER_CALL // exchanges_per_job
        made = (sweep(line, i, min(i + step, n), reach, tolerance) for i in range(0, n, step))
        return time.monotonic() < deadline and sum(made) > 0

    while improves(sweep_pairs, reach) or (triples and improves(sweep_triples, reach**2)):
        pass
    return line["job"][:n].copy()


def _sample(instance: Instance, order: Array, reach: int, rng: np.random.Generator) -> Array:
    line, n, tolerance = timeline(instance, order), len(order), instance.rounding_error()
    wanted = SAMPLES_PER_JOB * n if n > 1 else 0
    while wanted > 0:
        first = rng.integers(0, n - 1, min(wanted, _EXCHANGES_PER_CALL // 64))
        second = first + rng.integers(1, reach + 1, len(first))
        # Dropping the pairs that overshoot leaves all the others equally likely.
        inside = second < n
        try_pairs(line, first[inside], second[inside], tolerance)
        wanted -= int(inside.sum())
    return line["job"][:n].copy()


def _tries(start: object, k: int | None) -> int:
    """Validate `start`, and settle its k."""
    if not isinstance(start, Schedule) and not (isinstance(start, str) and start in _STARTS):
        raise DataError(f"start must be a Schedule or one of {', '.join(_STARTS)}, not {start!r}.")
    if k is None:
        return _DEFAULT_K.get(start, 1) if isinstance(start, str) else 1
    if start not in _DEFAULT_K:
        raise DataError(
            f"This start gives no use for k. Leave it out, or start from {', '.join(_DEFAULT_K)}."
        )
    return whole_number("k", k)


def _order_of(schedule: Schedule, n: int) -> Array:
    if np.shape(schedule.start) != (n,):
        raise DataError(f"start has {np.size(schedule.start)} jobs, not {n}. Pass a schedule of these jobs.")
    return np.argsort(schedule.start, kind="stable")


def _without_repeats(orders: Iterable[Array]) -> Iterator[Array]:
    """Neighbouring alphas often give one order, which needs improving only once."""
    previous = np.empty(0, np.int64)
    for order in orders:
        if not np.array_equal(order, previous):
            yield order
        previous = order
