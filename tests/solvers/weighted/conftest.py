import numpy as np
import pytest

from solvers import Jobs


def _cost(jobs, order):
    time = total = 0
    for job in order:
        time = max(time, jobs.release[job]) + jobs.processing[job]
        total += jobs.weight[job] * (time - jobs.release[job])
    return total


def _optimum(jobs):
    """Every order, except those that another order of the same jobs beats on both end and cost."""
    data = list(zip(jobs.processing.tolist(), jobs.release.tolist(), jobs.weight.tolist(), strict=True))
    states = [[] for _ in range(1 << len(data))]
    states[0].append((0, 0))
    for done, reached in enumerate(states):
        least = float("inf")
        for time, cost in sorted(reached):
            if cost < least:
                least = cost
                for job, (p, r, w) in enumerate(data):
                    if not done >> job & 1:
                        end = max(time, r) + p
                        states[done | 1 << job].append((end, cost + w * (end - r)))
    return least


def _draw(seed, n):
    """By turns: many ties, zero weights, a few long jobs, plain integers and real numbers."""
    rng = np.random.default_rng(seed)
    processing, weight = [
        (rng.integers(1, 4, n), rng.integers(1, 3, n)),
        (rng.integers(1, 7, n), rng.integers(0, 3, n)),
        (rng.choice([1, 1, 2, 12], n), rng.integers(1, 11, n)),
        (rng.integers(1, 11, n), rng.integers(1, 11, n)),
        (rng.exponential(5, n), rng.random(n)),
    ][seed % 5]
    release = rng.random(n) * processing.sum() * rng.choice([0, 0.3, 0.5, 0.7, 1, 1.5])
    return Jobs(processing, release if seed % 5 == 4 else release.astype(int), weight)


@pytest.fixture(scope="session")
def cost():
    return _cost


@pytest.fixture(scope="session")
def optimum():
    return _optimum


@pytest.fixture(scope="session")
def draw():
    return _draw


@pytest.fixture(scope="session")
def solved():
    """Two thousand instances of 1 to 8 jobs, each with its optimum."""
    instances = [_draw(seed, 1 + seed % 8) for seed in range(2000)]
    return [(jobs, _optimum(jobs)) for jobs in instances]


@pytest.fixture
def interrupted():
    """A long job, and a dense one that arrives while it runs. Waiting costs 11, and not waiting 24."""
    return Jobs(processing=[4, 1], release=[0, 1], weight=[1, 5])
