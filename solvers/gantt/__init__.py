"""Gantt charts. Matplotlib is imported only when one is drawn."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from solvers.schedule import Schedule

SUFFIXES = (".png", ".svg", ".pdf")
MOST_JOBS = 100_000

# A job's name is text, even with dollar signs in it. In an SVG file it stays searchable.
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "font.size": 9,
}


def save(jobs: Any, schedule: Schedule, names: Sequence[str], title: str, path: Path) -> None:
    """Draw the schedule of a `Jobs` or a `Project`."""
    import matplotlib

    from solvers.gantt.bars import label
    from solvers.gantt.machines import draw_machines
    from solvers.gantt.projects import draw_project

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # It is drawn as a box, which says as much.
        figure = (draw_project if schedule.problem == "labour" else draw_machines)(jobs, schedule, names)
        bound = "" if schedule.bound is None else f", bound {schedule.bound:,.10g}"
        verdict = " (optimal)" if schedule.optimal else bound
        figure.suptitle(f"{label(title, 90)}: objective {schedule.objective:,.10g}{verdict}")
        figure.savefig(path, dpi=150)
