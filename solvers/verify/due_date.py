import math
from numbers import Real

import numpy as np

from solvers.errors import CheckError
from solvers.jobs import Array, Jobs
from solvers.schedule import Schedule
from solvers.verify.machines import feasible_starts


def objective(jobs: Jobs, schedule: Schedule) -> float:
    """Total weighted distance of the completion times from the schedule's due date."""
    return (jobs.weight * np.abs(lateness(jobs, feasible_starts(jobs, schedule), schedule))).sum().item()


def lateness(jobs: Jobs, start: Array, schedule: Schedule) -> Array:
    """Completion time less due date, once that date is known to be valid."""
    date = schedule.due_date
    if not isinstance(date, Real) or not 0 <= date < math.inf:
        raise CheckError(f"The due date must be a finite number, 0 or more, not {date!r}.")
    return start + jobs.processing - date
