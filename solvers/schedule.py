"""What the methods return."""

from dataclasses import KW_ONLY, dataclass, field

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


@dataclass(frozen=True, eq=False)
class Bound:
    """A lower bound from a relaxation that gives no non-preemptive schedule."""

    bound: float
