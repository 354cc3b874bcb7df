"""An independent judge of schedules. It shares no code with the methods, only their data classes.

Each problem has a module here, named as in `Schedule.problem`, with one function
`objective(instance, schedule)` that raises CheckError on an infeasible schedule.
"""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

from solvers.errors import CheckError
from solvers.jobs import Jobs
from solvers.schedule import Bound, Schedule
from solvers.verify import due_date, flowtime, labour, parallel_due_date, priority, tardiness, weighted

__all__ = ["check"]

_PROBLEMS: dict[str, Callable[[Any, Any], float]] = {
    "flowtime": flowtime.objective,
    "weighted": weighted.objective,
    "tardiness": tardiness.objective,
    "due_date": due_date.objective,
    "parallel_due_date": parallel_due_date.objective,
    "priority": priority.objective,
    "labour": labour.objective,
}


def check(jobs: Any, result: Schedule | Bound) -> None:
    """Raise CheckError unless `result` is feasible for `jobs` and reports its objective truly.

    A bound cannot be proved here. It is only held to be finite, and no larger than the objective.
    """
    if not isinstance(result, Schedule | Bound):
        raise CheckError(f"check takes a Schedule or a Bound, not a {type(result).__name__}.")
    has_bound = isinstance(result, Bound) or result.bound is not None
    if has_bound and not (isinstance(result.bound, Real) and math.isfinite(result.bound)):
        raise CheckError(f"The bound is {result.bound}, which is not a finite number.")
    if isinstance(result, Bound):
        return
    if result.problem not in _PROBLEMS:
        raise CheckError(f"Unknown problem {result.problem!r}. Choose from {', '.join(_PROBLEMS)}.")
    if result.problem != "labour" and not isinstance(jobs, Jobs):
        raise CheckError(f"A {result.problem} schedule is checked against Jobs, not a {type(jobs).__name__}.")
    objective = _PROBLEMS[result.problem](jobs, result)
    if not _same(objective, result.objective):
        raise CheckError(f"The schedule reports an objective of {result.objective}, but it is {objective}.")
    if result.bound is not None and not _same(result.bound, result.objective):
        if result.bound > objective:
            raise CheckError(f"The bound {result.bound} is above the objective {objective}.")
        if result.optimal:
            raise CheckError(f"The schedule claims to be optimal, but its bound is only {result.bound}.")


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, Integral) and isinstance(b, Integral):
        return a == b
    return isinstance(b, Real) and math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-12)
