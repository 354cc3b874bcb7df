"""A project's jobs, above the use of each resource."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from solvers.gantt.bars import ALERT, COLOURS, WIDTH, draw_bars, height_of, job_rows
from solvers.schedule import Schedule

if TYPE_CHECKING:
    from solvers.labour import Project

_MOST_PANELS = 8


def draw_project(project: "Project", schedule: Schedule, names: Sequence[str]) -> Figure:
    use = project.use(schedule.start)
    shown = min(len(use), _MOST_PANELS)
    heights = [height_of(len(project)), *[1.8 if shown == 1 else 1] * shown]
    figure = Figure((WIDTH, 1.4 + sum(heights)), layout="constrained")
    top, *panels = figure.subplots(1 + shown, sharex=True, height_ratios=heights)
    rows = job_rows(top, schedule.start, names)
    draw_bars(top, rows, schedule.start, schedule.start + project.duration, COLOURS[0])
    if (instant := project.duration == 0).any():
        top.plot(schedule.start[instant], rows[instant], "D", color="0.25", markersize=4, label="milestone")
    for resource, axes in enumerate(panels):
        changes = np.flatnonzero(np.diff(use[resource], prepend=-1))
        axes.stairs(
            use[resource, changes], [*changes, use.shape[1]], fill=True, color=COLOURS[1], label="in use"
        )
        axes.axhline(project.capacity[resource], color=ALERT, linestyle="--", label="capacity")
        axes.set_ylim(0, 1.15 * max(project.capacity[resource], 1))
        axes.set_ylabel("workers" if len(use) == 1 else f"resource {resource + 1}")
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.spines[["top", "right"]].set_visible(False)
    panels[-1].set_xlabel("time" + f" (the first {shown} of {len(use)} resources)" * (shown < len(use)))
    handles = [*top.get_legend_handles_labels()[0], *panels[0].get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure
