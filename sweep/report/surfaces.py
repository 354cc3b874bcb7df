"""A metric over two factors: a 3D surface, and a heat map that shows it from above."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from sweep.analysis import ridge
from sweep.errors import StudyError
from sweep.report import drawing, wording
from sweep.report.factors import Axis, axis_of
from sweep.report.items import Figure, Item
from sweep.report.lines import lines
from sweep.report.results import Results
from sweep.report.series import STATISTIC_NAMES, series_of, value_label
from sweep.study.reporting import FigureSpec

_MOST_STEPS = 60
_MOST_SERIES = 3


@dataclass(frozen=True)
class _Frame:
    """What the panels of one figure share."""

    x: Axis
    y: Axis
    xs: np.ndarray
    ys: np.ndarray
    labels: tuple[str, str, str]
    limits: dict[str, float]


def surface(results: Results, name: str, spec: FigureSpec) -> Iterator[Item]:
    varying = tuple(axis for axis in spec.axes if results.factors[axis].count > 1)
    if len(varying) < 2:
        yield from lines(results, name, replace(spec, axes=varying))
        return
    metric, scales = spec.metric or results.metric, results.spec.scales | (spec.scales or {})
    x, y = (axis_of(results.factors[axis], scales.get(axis), _MOST_STEPS) for axis in spec.axes)
    whole = replace(results, table=results.table.drop_nulls(spec.axes))
    series = series_of(whole, spec, _MOST_SERIES)
    cells = whole.summary(metric, series=series.number, x=x.position, y=y.position)
    shown = cells.drop_nulls("series").filter(x.shows("x"), y.shows("y"))
    values = shown[spec.statistic].drop_nulls().to_numpy()
    if not len(values):
        raise StudyError(f"No cell has a {spec.statistic} of `{metric}`.")
    labels = (*(results.label(axis) for axis in spec.axes), value_label(results, metric, spec.statistic))
    limits = {"vmin": values.min(), "vmax": values.max()}
    frame = _Frame(
        x, y, np.unique(shown["x"]), np.unique(shown["y"]), (labels[0], labels[1], labels[2]), limits
    )
    angles = spec.angles if x.factor.numeric and y.factor.numeric else ()
    rows, columns = len(series.labels), len(angles) + 1
    canvas = drawing.new_canvas((5.2, 7.4, 9.4, 11.6)[len(angles)], (3.1 if angles else 3.5) * rows)
    grid, fits = canvas.add_gridspec(rows, columns, width_ratios=[1.25] * len(angles) + [1]), []
    for row, label in enumerate(series.labels):
        points = shown.filter(pl.col("series") == row)
        heights = np.full((len(frame.ys), len(frame.xs)), np.nan)
        heights[frame.ys.searchsorted(points["y"]), frame.xs.searchsorted(points["x"])] = points[
            spec.statistic
        ]
        for number, angle in enumerate(angles):
            _relief(canvas.add_subplot(grid[row, number], projection="3d"), frame, heights, angle)
        plot = canvas.add_subplot(grid[row, -1])
        _heat_map(plot, frame, heights)
        if len(results.present) > 1 or rows > 1:
            plot.set_title(wording.shortened(label))
        if spec.statistic == "mean" and set(results.predict.ridge) == set(spec.axes):
            fits.append(_ridge(plot, frame, whole.table.filter(series.number == row), metric, results))
    caption = wording.sentences(
        spec.title,
        f"{STATISTIC_NAMES[spec.statistic]} {results.label(metric)} over {labels[0]} and {labels[1]}",
        *fits,
        results.pooling(*spec.axes, *spec.series),
        x.remark,
        y.remark,
        series.remark,
        "Rows that lack either factor are not shown" if whole.rows < results.rows else "",
        wording.left_out(cells),
    )
    yield Figure(name, caption, canvas)


def _relief(plot: Any, frame: _Frame, heights: np.ndarray, angle: float) -> None:
    """A 3D axis has no true log scale, so the logarithms are drawn."""
    coordinates = []
    for side, axis, levels in ((plot.xaxis, frame.x, frame.xs), (plot.yaxis, frame.y, frame.ys)):
        scale: Any = np.log10 if axis.log else np.asarray
        positions, labels = drawing.ticks(levels[0], levels[-1], axis.log, most=4)
        side.set_ticks(scale(positions), labels)
        coordinates.append(scale(levels))
    mesh = {"rstride": 1, "cstride": 1, "linewidth": 0.12, "edgecolor": (0, 0, 0, 0.45)}
    plot.plot_surface(*np.meshgrid(*coordinates), heights, cmap="viridis", **mesh, **frame.limits)
    plot.set_zlim(*frame.limits.values())
    plot.zaxis.set_ticks(*drawing.ticks(plot.get_zlim()[0], plot.get_zlim()[1], False, most=5))
    for side, label in zip((plot.xaxis, plot.yaxis, plot.zaxis), frame.labels, strict=True):
        side.set_label_text(wording.shortened(label))
        side.set_pane_color((1, 1, 1, 0))
        side.labelpad = -4
    plot.zaxis.set_rotate_label(False)
    plot.zaxis.label.set_rotation(90)
    plot.tick_params(pad=-2, labelsize=7)
    plot.view_init(elev=28, azim=angle)
    plot.set_box_aspect((1, 1, 0.62), zoom=0.98)


def _heat_map(plot: Any, frame: _Frame, heights: np.ndarray) -> None:
    edges = _edges(frame.xs, frame.x.log), _edges(frame.ys, frame.y.log)
    mesh = plot.pcolormesh(*edges, heights, cmap="viridis", rasterized=True, **frame.limits)
    plot.set(facecolor="#dddddd", xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
    drawing.mark_axis(plot.xaxis, frame.x, frame.labels[0])
    drawing.mark_axis(plot.yaxis, frame.y, frame.labels[1])
    bar = plot.figure.colorbar(mesh, ax=plot, label=frame.labels[2], aspect=24, pad=0.03)
    bar.outline.set_visible(False)


def _edges(levels: np.ndarray, log: bool) -> np.ndarray:
    """Each cell reaches half way to its neighbours."""
    centres = np.log(levels) if log else levels
    steps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    edges = np.concatenate(
        [centres[:1] - steps[0] / 2, centres + np.append(steps, steps[-1])[: len(centres)] / 2]
    )
    return np.exp(edges) if log else edges


def _ridge(plot: Any, frame: _Frame, table: pl.LazyFrame, metric: str, results: Results) -> str:
    along, across = results.predict.ridge
    try:
        k, b, *_ = ridge(table, metric, along, across).row(0)
    except StudyError as error:
        return f"No ridge is fitted: {error}"
    upright = frame.x.factor.name == across
    levels = frame.xs if upright else frame.ys
    levels = np.geomspace(levels[levels > 0][0], levels[-1])
    curve = (levels, 10**b * levels**k)
    plot.plot(*(curve if upright else curve[::-1]), color="#d7191c", linestyle="--", linewidth=0.9)
    return f"The dashed line is the ridge, {wording.ridge_equation(along, across, k, b)}"
