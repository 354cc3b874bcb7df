import math
import operator

import numpy as np

from solvers.errors import CheckError
from solvers.jobs import Array, Jobs
from solvers.schedule import Schedule
from solvers.verify.machines import feasible_starts, moments


def objective(jobs: Jobs, schedule: Schedule) -> float:
    """Total completion time. Each machine must serve the classes in order, and class totals must be true."""
    start = feasible_starts(jobs, schedule)
    machine = np.asarray(schedule.machine)
    order = np.lexsort((jobs.priority, moments(jobs, start), machine))
    first, second = order[:-1], order[1:]
    jumps = (machine[first] == machine[second]) & (jobs.priority[first] > jobs.priority[second])
    if jumps.any():
        a, b = first[jumps.argmax()], second[jumps.argmax()]
        raise CheckError(f"Job {a} runs before job {b} on machine {machine[a]}, but its priority is lower.")
    completion = start + jobs.processing
    _check_totals(jobs, schedule, completion)
    return completion.sum().item()


def _check_totals(jobs: Jobs, schedule: Schedule, completion: Array) -> None:
    classes, index = np.unique(jobs.priority, return_inverse=True)
    totals = np.zeros(len(classes), completion.dtype)
    np.add.at(totals, index, completion)
    truth = {
        "classes": classes.tolist(),
        "class_totals": totals.tolist(),
        "class_1_total": [totals[classes == 1].sum().item()],
        "class_2_total": [totals[classes == 2].sum().item()],
    }
    same = math.isclose if completion.dtype.kind == "f" else operator.eq
    for name, values in truth.items():
        reported = np.atleast_1d(getattr(schedule, name, values)).tolist()
        if len(reported) != len(values) or not all(map(same, reported, values)):
            raise CheckError(f"The schedule reports {name} as {reported}, but it is {values}.")
