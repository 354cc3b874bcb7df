"""The searches tell `progress` of real schedules and valid bounds, and find what they find without it."""

import numpy as np
import pytest

from solvers import Jobs, Project, due_date, flowtime, labour, tardiness, weighted

DRAW = np.random.default_rng(3)
P, R, W = DRAW.integers(1, 50, 12), DRAW.integers(0, 150, 12), DRAW.integers(1, 9, 12)
PROJECT = Project(DRAW.integers(1, 6, 10), DRAW.integers(1, 5, 10), 6)


@pytest.mark.parametrize(
    ("method", "jobs", "options"),
    [
        *(
            (method, Jobs(P, R), {})
            for method in (flowtime.exact, flowtime.deogun, flowtime.spt_branch_and_bound)
        ),
        (weighted.exact, Jobs(P, R, W), {}),
        (weighted.improve, Jobs(P, R, W), {"rng": 1}),
        (tardiness.exact, Jobs(P, R, W, due=R + P), {}),
        (tardiness.local_search, Jobs(P, R, W, due=R + P), {"rng": 1}),
        (due_date.anneal, Jobs(P, weight=W), {"rng": 1}),
        (labour.solve, PROJECT, {"rng": 1}),
        (labour.improve, PROJECT, {}),
    ],
)
def test_progress_ends_at_the_answer(method, jobs, options):
    seen = []
    found = method(jobs, progress=lambda **values: seen.append(values), **options)
    assert found.objective == method(jobs, **options).objective == seen[-1]["objective"]
    assert all(point.get("bound", 0) <= found.objective <= point["objective"] for point in seen)
