"""The peer of the exact solvers: OR-Tools CP-SAT on a plain interval model of weighted flow time.

Each solve has a process of its own, because OR-Tools and highspy each carry a copy of HiGHS.
"""

import json
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Answer(NamedTuple):
    """`objective` is None if no schedule was found. `seconds` leaves out start-up and model building."""

    objective: int | None
    bound: float
    proved: bool
    seconds: float


def solve(
    processing: ArrayLike, release: ArrayLike, weight: ArrayLike, time_limit: float, workers: int = 2
) -> Answer:
    """Minimise the sum of w (C - r) on one machine. All data must be integers."""
    columns = [np.asarray(column) for column in (processing, release, weight)]
    if any(column.dtype.kind not in "iu" for column in columns):
        raise ValueError("CP-SAT needs integer times and weights.")
    request = json.dumps([*(column.tolist() for column in columns), time_limit, workers])
    child = subprocess.run([sys.executable, __file__], input=request, capture_output=True, text=True)
    if child.returncode:
        raise RuntimeError(f"CP-SAT failed. Is the `benchmarks` extra installed?\n{child.stderr}")
    return Answer(*json.loads(child.stdout))


def _solve_here(
    processing: list[int], release: list[int], weight: list[int], time_limit: float, workers: int
) -> Answer:
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    horizon = max(release) + sum(processing)
    intervals, costs = [], []
    for job, (p, r, w) in enumerate(zip(processing, release, weight, strict=True)):
        start = model.new_int_var(r, horizon - p, f"start{job}")
        intervals.append(model.new_fixed_size_interval_var(start, p, f"job{job}"))
        costs.append(w * (start + p - r))
    model.add_no_overlap(intervals)
    model.minimize(sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.num_workers = workers
    began = time.perf_counter()
    status = solver.solve(model)
    seconds = time.perf_counter() - began
    objective = round(solver.objective_value) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None
    return Answer(objective, solver.best_objective_bound, status == cp_model.OPTIMAL, seconds)


if __name__ == "__main__":
    json.dump(_solve_here(*json.load(sys.stdin)), sys.stdout)
