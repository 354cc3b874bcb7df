import numpy as np
import pytest

from solvers import Jobs


def optimum_over_subsets(jobs):
    """Every order, except that of two with the same jobs one may be both later and dearer."""
    times = list(enumerate(zip(jobs.processing.tolist(), jobs.release.tolist(), strict=True)))
    layer = {0: [(0, 0)]}
    for _ in times:
        following = {}
        for done, states in layer.items():
            least = float("inf")
            for time, flow in sorted(states):
                if flow < least:
                    least = flow
                    for job, (p, r) in times:
                        if not done >> job & 1:
                            end = max(time, r) + p
                            following.setdefault(done | 1 << job, []).append((end, flow + end - r))
        layer = following
    return min(flow for states in layer.values() for _, flow in states)


@pytest.fixture(scope="session")
def solved():
    """4,000 instances of 1 to 8 jobs with their optima. Ties abound, and every fifth has real times."""
    rng = np.random.default_rng(0)
    instances = []
    for k in range(4000):
        n, longest = rng.integers(1, 9), rng.choice([2, 5, 20, 100])
        latest = int(n * longest * rng.choice([0, 0.1, 0.3, 0.5, 1]))
        draw = rng.uniform if k % 5 == 0 else rng.integers
        instances.append(Jobs(draw(1, longest + 1, n), 3 + draw(0, latest + 1, n)))
    return [(jobs, optimum_over_subsets(jobs)) for jobs in instances]


@pytest.fixture
def deogun_example():
    """Table 1 of Deogun (1983)."""
    return Jobs(
        processing=[3, 5, 7, 8, 11, 13, 18, 20, 29, 35, 40, 43, 57, 60, 68, 80, 93, 93, 94, 98],
        release=[0, 2, 6, 16, 17, 73, 60, 40, 37, 90, 190, 107, 212, 337, 218, 467, 470, 550, 551, 586],
    )
