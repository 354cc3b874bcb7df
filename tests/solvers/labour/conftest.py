import numpy as np
import pytest

from solvers.labour import Project


def _optimum(project):
    """The least makespan over every start time of every job."""
    duration, pairs = project.duration.tolist(), project.precedence.tolist()
    needs = [
        [(resource, unit, int(need)) for (resource, unit), need in np.ndenumerate(profile) if need]
        for profile in project.demand
    ]
    best = sum(duration)
    free = [[capacity] * best for capacity in project.capacity.tolist()]

    def place(start, end):
        nonlocal best
        job = len(start)
        if job == len(duration):
            best = end
            return
        time = max((start[a] + duration[a] for a, b in pairs if b == job and a < job), default=0)
        latest = min((start[b] - duration[job] for a, b in pairs if a == job and b < job), default=best)
        while time <= latest and max(end, time + duration[job]) < best:
            if all(free[resource][time + unit] >= need for resource, unit, need in needs[job]):
                for resource, unit, need in needs[job]:
                    free[resource][time + unit] -= need
                place([*start, time], max(end, time + duration[job]))
                for resource, unit, need in needs[job]:
                    free[resource][time + unit] += need
            time += 1

    place([], 0)
    return best


def _small_project(rng):
    n, capacity = rng.integers(1, 7), rng.integers(0, 7, rng.integers(1, 3))
    duration = rng.choice(4, n, p=[0.1, 0.3, 0.3, 0.3])
    varies = rng.random() < 0.7
    demand = [[rng.integers(0, most + 1, time if varies else None) for most in capacity] for time in duration]
    precedence = rng.permutation(n)[np.argwhere(np.triu(rng.random((n, n)) < rng.choice([0, 0.15, 0.4]), 1))]
    return Project(duration, demand, capacity, precedence)


@pytest.fixture(scope="session")
def solved():
    """2,000 small projects with their optima: milestones, varying needs, ties and empty resources."""
    rng = np.random.default_rng(0)
    projects = [_small_project(rng) for _ in range(2000)]
    return [(project, _optimum(project)) for project in projects]


@pytest.fixture(scope="session")
def crowded(solved):
    """Those of `solved` in which the resources delay the end."""
    return [
        (project, best)
        for project, best in solved
        if _optimum(Project(project.duration, [0] * len(project), 0, project.precedence)) < best
    ]
