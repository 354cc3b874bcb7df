import numpy as np
import pytest

from solvers import Jobs
from solvers.parallel_due_date import position_labels


def _optimum(jobs, idle, due, early, tardy, zero_idle):
    """The least cost over every split among machines, every order, and every integer start and due date."""
    n, dates = len(jobs), np.arange(jobs.processing.sum() + 1)
    # ordered[s][x]: the best order of the set s on a machine that starts x before the due date.
    ordered = [np.zeros(len(dates))]
    for subset in range(1, 2**n):
        members = [job for job in range(n) if subset >> job & 1]
        late = jobs.processing[members].sum() - dates
        others = np.min([ordered[subset ^ 1 << last] for last in members], axis=0)
        ordered.append(others + np.maximum(tardy * late, -early * late))
    alone = np.array(ordered)
    if not zero_idle:
        alone = np.minimum.accumulate(alone - idle * dates, axis=1) + idle * dates
    subsets = np.arange(2**n)
    parts = [subsets[subsets & subset == subsets] for subset in subsets]
    best = alone
    for _ in range(min(jobs.machines, n) - 1):
        best = np.array(
            [(alone[part] + best[subset ^ part]).min(axis=0) for subset, part in enumerate(parts)]
        )
    return (best[-1] + n * due * dates).min()


@pytest.fixture(scope="session")
def optimum():
    return _optimum


@pytest.fixture(scope="session")
def solved():
    """(jobs, schedule, optimum) for 2,500 small instances, with ties, zero penalties and spare machines."""
    rng = np.random.default_rng(0)
    cases = []
    for _ in range(2500):
        processing = rng.integers(1, rng.choice([3, 8, 25]), rng.integers(1, 7))
        jobs = Jobs(processing, machines=rng.choice([1, 2, 2, 2, 3, 4, 8]))
        idle, early = rng.choice([0, 0.5, 1, 4], 2)
        due, tardy = rng.choice([0, 0, 0.125, 0.5, 0.875, 2]), rng.choice([0, 1, 1, 1, 3])
        penalties = (idle, due, early, tardy, rng.random() < 0.5)
        cases.append((jobs, position_labels(jobs, *penalties), _optimum(jobs, *penalties)))
    return cases
