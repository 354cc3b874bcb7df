"""The job orders that each rounding method draws from a relaxation."""

from collections.abc import Iterable, Iterator

import numpy as np

from solvers.compiled import kernel
from solvers.errors import DataError
from solvers.jobs import Array
from solvers.weighted.relaxation import Relaxation

GOEMANS_ALPHA = 0.5**0.5

# Breakpoints times pieces: the work of trying every alpha.
MOST_STEPS = 10**10


def completion_order(relaxation: Relaxation) -> Array:
    return np.argsort(relaxation.completion, kind="stable")


def alpha_orders(relaxation: Relaxation, alphas: Iterable[float | Array]) -> Iterator[Array]:
    """One order for each alpha, which is a number or holds a number for each job."""
    for alpha in alphas:
        per_job = np.full(len(relaxation.completion), alpha, float)
        yield _by_alpha_point(relaxation.piece_job, relaxation.piece_done, per_job)


def breakpoint_orders(relaxation: Relaxation) -> Iterator[Array]:
    """Every order that a common alpha can give: it changes only where a piece ends."""
    alphas = np.unique(relaxation.piece_done)
    if len(alphas) * len(relaxation.piece_done) > MOST_STEPS:
        raise DataError(
            f"Trying all {len(alphas):,} values of alpha on {len(relaxation.piece_done):,} pieces is past "
            f"the limit of {MOST_STEPS:,} steps. Use k_best_alpha."
        )
    return alpha_orders(relaxation, alphas)


def grid_orders(relaxation: Relaxation, k: int) -> Iterator[Array]:
    return alpha_orders(relaxation, (i / k for i in range(k + 1)))


def random_orders(relaxation: Relaxation, k: int, rng: np.random.Generator, per_job: bool) -> Iterator[Array]:
    size = len(relaxation.completion) if per_job else 1
    return alpha_orders(relaxation, (rng.random(size) for _ in range(k)))


@kernel
def _by_alpha_point(piece_job: Array, piece_done: Array, alpha: Array) -> Array:
    """List each job at its first piece that reaches its alpha. Overwrites `alpha`."""
    order, count = np.empty(len(alpha), np.int64), 0
    for piece in range(len(piece_job)):
        job = piece_job[piece]
        if piece_done[piece] >= alpha[job]:
            alpha[job] = np.inf
            order[count] = job
            count += 1
    return order[:count]
