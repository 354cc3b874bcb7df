"""What the methods return."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from solvers.jobs import Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """A non-preemptive schedule. The arrays are in the jobs' own order, and machines count from 0.

    `problem` names the family whose objective this is. `gap` is (objective - bound) / bound. It is None
    without a bound, and where a bound of zero leaves it undefined.
    """

    start: Array
    machine: Array
    objective: float
    _: KW_ONLY
    bound: float | None = None
    gap: float | None = field(init=False)
    optimal: bool = False
    due_date: float | None = None
    problem: str = "flowtime"

    def __post_init__(self) -> None:
        gap = None
        if self.bound is not None and self.bound > 0:
            gap = (self.objective - self.bound) / self.bound
        elif self.bound == self.objective:
            gap = 0.0
        object.__setattr__(self, "gap", gap)


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchedSchedule(Schedule):
    """The result of a search, with the number of partial schedules that it took."""

    nodes: int


@dataclass(frozen=True, eq=False)
class Bound:
    """A lower bound from a relaxation that gives no non-preemptive schedule."""

    bound: float


def on_one_machine(
    problem: str, start: Array, objective: float, bound: float | None, due_date: float | None = None
) -> Schedule:
    """A `bound` that reaches the objective proves it optimal. Pass infinity where that is known already."""
    optimal = bound is not None and bound >= objective
    return Schedule(
        start,
        np.zeros(len(start), np.int64),
        objective,
        bound=objective if optimal else bound,  # Rounding can leave a bound a hair above the objective.
        optimal=optimal,
        due_date=due_date,
        problem=problem,
    )
