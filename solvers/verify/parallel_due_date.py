import numpy as np

from solvers.errors import CheckError
from solvers.jobs import Array, Jobs
from solvers.schedule import Schedule
from solvers.verify.due_date import lateness
from solvers.verify.machines import ROUNDING, feasible_starts, moments


def objective(jobs: Jobs, schedule: Schedule) -> float:
    """The idle, due-date, earliness and tardiness penalties, at the rates in `schedule.penalties`."""
    penalties = getattr(schedule, "penalties", None)
    if not isinstance(penalties, tuple | list) or len(penalties) != 5:
        raise CheckError("The schedule needs a field `penalties`: (idle, due, early, tardy, zero_idle).")
    idle, due, early, tardy, zero_idle = penalties
    start = feasible_starts(jobs, schedule)
    late = lateness(jobs, start, schedule)
    waits = _waits(jobs, start, np.asarray(schedule.machine))
    if zero_idle and waits.any():
        job = waits.argmax()
        raise CheckError(f"Idle time is forbidden, but job {job} follows an idle time of {waits[job]}.")
    deviation = np.where(late < 0, -early * late, tardy * late)
    return float(idle * waits.sum() + deviation.sum() + due * len(jobs) * schedule.due_date)


def _waits(jobs: Jobs, start: Array, machine: Array) -> Array:
    """How long each job's machine stands idle just before it."""
    order = np.lexsort((moments(jobs, start), machine))
    follows = machine[order[1:]] == machine[order[:-1]]
    free = np.zeros(len(jobs), np.result_type(start, jobs.processing))
    free[order[1:][follows]] = (start + jobs.processing)[order[:-1][follows]]
    waits = start - free
    return np.where(waits > (ROUNDING * start if waits.dtype.kind == "f" else 0), waits, 0)
