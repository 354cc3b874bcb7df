import numpy as np

from solvers.errors import CheckError
from solvers.jobs import Jobs
from solvers.schedule import Schedule
from solvers.verify.machines import feasible_starts


def objective(jobs: Jobs, schedule: Schedule) -> float:
    """Total weighted tardiness."""
    if jobs.due is None:
        raise CheckError("A tardiness schedule is checked against jobs that have due dates.")
    late = feasible_starts(jobs, schedule) - jobs.due + jobs.processing
    return (jobs.weight * np.maximum(late, 0)).sum().item()
