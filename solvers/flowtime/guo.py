"""The random instances of Guo, Lim, Rodrigues and Yu (2004)."""

import math

import numpy as np

from solvers.compiled import kernel
from solvers.errors import DataError
from solvers.jobs import Array, Jobs, adopted
from solvers.options import Seed, generator, job_count, real, switch, whole_number


def guo_jobs(
    n: int,
    R: float,
    mu: float = 10,
    distribution: str = "exponential",
    integer: bool = True,
    rng: Seed = None,
) -> Jobs:
    """Draw `n` jobs, released uniformly in [0, R) and listed in order of release.

    Processing times are "exponential" with mean `mu`, or "uniform" around `mu`. The paper's tables
    reproduce only with integers: releases rounded down, exponential times rounded up, and uniform ones
    from 1 to 2 mu - 1. With `integer=False` nothing is rounded, and uniform times lie in (0, 2 mu].
    """
    n = job_count(n)
    for name, value in (("R", R), ("mu", mu)):
        if not 0 < real(value) <= 2**53:
            raise DataError(f"{name} must be a positive number up to 2**53, not {value!r}.")
    if distribution not in ("exponential", "uniform"):
        raise DataError(f"distribution must be 'exponential' or 'uniform', not {distribution!r}.")
    integer, rng = switch("integer", integer), generator(rng)
    draws = rng.standard_exponential(n + 1)
    release = _sorted_uniform(draws, float(R), np.empty(n, np.int64 if integer else np.float64))
    if distribution == "exponential":
        draws = rng.standard_exponential(out=draws[:n])
        processing = _round_up(draws, float(mu)) if integer else draws * mu
    elif integer:
        processing = rng.integers(1, whole_number("2 mu", 2 * mu, least=2), n)
    else:
        processing = 2 * mu * (1 - rng.random(n))
    return adopted(processing, release) if integer else Jobs(processing, release)


@kernel
def _sorted_uniform(gaps: Array, width: float, sorted_draws: Array) -> Array:
    """The running sums of n + 1 exponential gaps, over their total, are n sorted uniform draws."""
    total = 0.0
    for i in range(len(gaps)):
        total += gaps[i]
        gaps[i] = total
    scale, below_width = width / total, np.nextafter(width, 0.0)
    for i in range(len(sorted_draws)):
        sorted_draws[i] = min(gaps[i] * scale, below_width)
    return sorted_draws


@kernel
def _round_up(draws: Array, scale: float) -> Array:
    rounded = np.empty(len(draws), np.int64)
    for i in range(len(draws)):
        rounded[i] = max(1, math.ceil(draws[i] * scale))
    return rounded
