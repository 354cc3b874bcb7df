from solvers.jobs import Jobs
from solvers.schedule import Schedule
from solvers.verify.machines import feasible_starts


def objective(jobs: Jobs, schedule: Schedule) -> float:
    """Total weighted flow time."""
    flow = (feasible_starts(jobs, schedule) - jobs.release) + jobs.processing
    return (jobs.weight * flow).sum().item()
