from solvers.compiled import kernel
from solvers.jobs import Array, Jobs
from solvers.schedule import Schedule
from solvers.verify.machines import feasible_starts


def objective(jobs: Jobs, schedule: Schedule) -> float:
    """Total flow time."""
    start = feasible_starts(jobs, schedule)
    if start.dtype.kind == jobs.processing.dtype.kind == "i":
        return _whole_flow(start, jobs.processing, jobs.release)
    return ((start - jobs.release).sum() + jobs.processing.sum()).item()


@kernel
def _whole_flow(start: Array, processing: Array, release: Array) -> int:
    """One pass where NumPy takes three. Real times are left to it, since it adds them more exactly."""
    flow = 0
    for job in range(len(start)):
        flow += start[job] + processing[job] - release[job]
    return flow
