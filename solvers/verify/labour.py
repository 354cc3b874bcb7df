from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from solvers.errors import CheckError
from solvers.schedule import Schedule

if TYPE_CHECKING:
    from solvers.labour.project import Project


def objective(project: "Project", schedule: Schedule) -> float:
    """The makespan."""
    if not hasattr(project, "precedence"):
        raise CheckError(f"A labour schedule is checked against a Project, not a {type(project).__name__}.")
    given = np.asarray(schedule.start)
    if given.shape != (len(project),) or given.dtype.kind not in "iuf":
        raise CheckError(f"`start` must hold one number for each of the {len(project)} jobs.")
    for job, time in enumerate(given.tolist()):
        if time < 0 or time % 1 != 0:
            raise CheckError(f"Job {job} starts at {time}, which is not a whole number, 0 or more.")
    start = [int(time) for time in given]
    end = [time + length for time, length in zip(start, project.duration.tolist(), strict=True)]
    for a, b in project.precedence.tolist():
        if start[b] < end[a]:
            raise CheckError(f"Job {b} starts at {start[b]}, before its predecessor {a} ends at {end[a]}.")
    for resource, capacity in enumerate(project.capacity.tolist()):
        change: Counter[int] = Counter()
        for time, profile in zip(start, project.demand, strict=True):
            rises = np.diff(profile[resource], prepend=0, append=0)
            change.update({time + int(offset): int(rises[offset]) for offset in np.flatnonzero(rises)})
        load = 0
        for time in sorted(change):
            load += change[time]
            if load > capacity:
                raise CheckError(
                    f"At time {time} the jobs need {load} of resource {resource}, which has {capacity}."
                )
    return max(end)
