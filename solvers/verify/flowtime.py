from solvers.jobs import Jobs
from solvers.schedule import Schedule
from solvers.verify.machines import feasible_starts


def objective(jobs: Jobs, schedule: Schedule) -> float:
    """Total flow time."""
    waiting = feasible_starts(jobs, schedule) - jobs.release
    return (waiting.sum() + jobs.processing.sum()).item()
