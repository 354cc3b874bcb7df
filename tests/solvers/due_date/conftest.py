from functools import cache
from itertools import permutations

import numpy as np
import pytest

from solvers import Jobs


@cache
def _orders(n):
    return np.array(list(permutations(range(n))))


def _enumerate(jobs):
    """The least cost over every order, with the due date at every completion time."""
    orders = _orders(len(jobs))
    completion = jobs.processing[orders].cumsum(axis=1)
    distance = np.abs(completion[:, :, None] - completion[:, None, :])
    return (jobs.weight[orders][:, :, None] * distance).sum(axis=1).min().item()


@pytest.fixture(scope="session")
def optimum():
    return _enumerate


@pytest.fixture(scope="session")
def solved():
    """2,000 small instances with their optima. Narrow ranges give ties, and weights may be zero or real."""
    rng = np.random.default_rng(0)
    instances = []
    for _ in range(2000):
        n = rng.integers(1, 7)
        processing = rng.integers(1, rng.choice([3, 10, 60]), n) * rng.choice([1, 1, 6])
        weight = rng.integers(0, rng.choice([2, 4, 30]), n) / rng.choice([1, 1, 8])
        instances.append(Jobs(processing, weight=weight))
    return [(jobs, _enumerate(jobs)) for jobs in instances]


@pytest.fixture(scope="session")
def solved_reals():
    """300 small instances with real times, on scales from a thousandth to a million."""
    rng = np.random.default_rng(1)
    sizes = rng.integers(1, 7, 300)
    instances = [Jobs(rng.random(n) * 10.0 ** rng.integers(-3, 7), weight=rng.random(n)) for n in sizes]
    return [(jobs, _enumerate(jobs)) for jobs in instances]
