"""Jobs on machines, with their release dates, priority classes and due date."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from solvers.gantt.bars import (
    ALERT,
    COLOURS,
    MOST_LABELLED_ROWS,
    WIDTH,
    draw_bars,
    height_of,
    job_rows,
    label,
)
from solvers.jobs import Array, Jobs
from solvers.schedule import Schedule

_LETTERS_ACROSS = 140


def draw_machines(jobs: Jobs, schedule: Schedule, names: Sequence[str]) -> Figure:
    """A row for each machine. On a single machine each job has a row, which shows how long it waits."""
    start, end = schedule.start, schedule.start + jobs.processing
    machines, lanes = np.unique(schedule.machine, return_inverse=True)
    by_job = jobs.machines == 1
    figure = Figure((WIDTH, 1.4 + height_of(len(jobs) if by_job else len(machines))), layout="constrained")
    axes = figure.subplots()
    axes.set_xlabel("time")
    rows = job_rows(axes, start, names) if by_job else lanes
    classes, ranks = np.unique(jobs.priority, return_inverse=True)
    draw_bars(axes, rows, start, end, np.array(COLOURS)[np.minimum(ranks, len(COLOURS) - 1)])
    if jobs.release.any():
        _draw_releases(axes, rows, jobs.release, start)
    if schedule.problem == "tardiness" and jobs.due is not None:
        _draw_due_dates(axes, rows, jobs.due, end)
    if schedule.due_date is not None:
        axes.axvline(
            schedule.due_date, color=ALERT, linestyle="--", label=f"due date {schedule.due_date:.10g}"
        )
    if not by_job:
        axes.set_xlim(left=0)
        axes.set_ylabel("machine")
        ticks = np.arange(0, len(machines), 1 + len(machines) // MOST_LABELLED_ROWS * 10)
        axes.set_yticks(ticks, machines[ticks])
        if len(machines) <= MOST_LABELLED_ROWS:
            _name_bars(axes, rows, start, end, names)
    handles = axes.get_legend_handles_labels()[0]
    if len(classes) > 1:
        words = [f"priority {number}" for number in classes[: len(COLOURS)]]
        words[-1] += " and lower" * (len(classes) > len(COLOURS))
        handles += [Patch(color=colour, label=word) for colour, word in zip(COLOURS, words, strict=False)]
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure


def _draw_releases(axes: Axes, rows: Array, release: Array, start: Array) -> None:
    crowded = len(rows) > MOST_LABELLED_ROWS
    if not crowded:
        axes.hlines(rows, release, start, color="0.5", linestyle=":", label="waiting")
    style: dict[str, Any] = (
        {"marker": ".", "markersize": 2, "zorder": 1} if crowded else {"marker": ">", "markersize": 5}
    )
    axes.plot(release, rows, linestyle="", color=ALERT, label="release date", rasterized=crowded, **style)


def _draw_due_dates(axes: Axes, rows: Array, due: Array, end: Array) -> None:
    crowded, late = len(rows) > MOST_LABELLED_ROWS, end > due
    if late.any() and not crowded:
        axes.hlines(rows[late], due[late], end[late], color=ALERT, linewidth=1, label="tardiness")
    size = 2 if crowded else 4
    axes.plot(
        due,
        rows,
        linestyle="",
        marker="D",
        markersize=size,
        color="black",
        label="due date",
        rasterized=crowded,
    )


def _name_bars(axes: Axes, rows: Array, start: Array, end: Array, names: Sequence[str]) -> None:
    room = ((end - start) / axes.get_xlim()[1] * _LETTERS_ACROSS).astype(int)
    for job in np.flatnonzero(room).tolist():
        # A cut number would read as another job's.
        if len(names[job]) <= room[job] or room[job] > 5:
            middle = (start[job] + end[job]) / 2
            axes.text(middle, rows[job], label(names[job], room[job]), ha="center", va="center", fontsize=8)
