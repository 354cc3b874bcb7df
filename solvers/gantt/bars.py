"""What all charts share: bars, and a row for each job."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from solvers.files.writer import UNPRINTABLE
from solvers.jobs import Array

WIDTH = 10  # inches
MOST_LABELLED_ROWS = 120
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#56B4E9", "#E69F00", "#009E73", "#CC79A7", "#F0E442", "#999999")
ALERT = "#D55E00"


def label(text: str, longest: int = 30) -> str:
    text = re.sub(UNPRINTABLE, " ", text.encode(errors="replace").decode())
    return text if len(text) <= longest else text[: longest - 1] + "\u2026"


def draw_bars(axes: Axes, rows: Array, start: Array, end: Array, colours: Any) -> None:
    low, high = rows - 0.35, rows + 0.35
    corners: Any = np.array([[start, low], [start, high], [end, high], [end, low]]).transpose(2, 0, 1)
    # Very many bars are thinner than a pixel without an edge of their colour, and make a vector file huge.
    crowded = len(rows) > 500
    edges: dict[str, Any] = (
        {"edgecolors": "face", "linewidths": 1.2} if crowded else {"edgecolors": "0.25", "linewidths": 0.4}
    )
    axes.add_collection(PolyCollection(corners, facecolors=colours, rasterized=crowded, zorder=2, **edges))
    axes.autoscale_view()
    axes.set_ylim(rows.max() + 0.7, -0.7)
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=start.dtype.kind == "i"))
    axes.grid(axis="x", color="0.9")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def job_rows(axes: Axes, start: Array, names: Sequence[str]) -> Array:
    """Each job's row, in order of start. The rows get the jobs' names if there is room."""
    order = np.argsort(start, kind="stable")
    if len(order) <= MOST_LABELLED_ROWS:
        axes.set_yticks(range(len(order)), [label(names[job]) for job in order], fontsize=8)
    axes.set_ylabel("job" if len(order) <= MOST_LABELLED_ROWS else "jobs in order of start")
    return np.argsort(order)


def height_of(rows: int) -> float:
    """In inches."""
    return 6 if rows > MOST_LABELLED_ROWS else max(0.15 * rows, min(0.35 * rows, 4))
