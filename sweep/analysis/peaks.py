"""The line along which a metric peaks."""

import numpy as np
import polars as pl

from sweep.analysis.columns import Frame, column, named, usable
from sweep.analysis.summary import summarise
from sweep.errors import StudyError


def ridge(table: Frame, metric: str, y: str, x: str) -> pl.DataFrame:
    """Fit log10 y = k log10 x + b by least squares, through the y at which the mean peaks for each x.

    A parabola through the highest cell and its neighbours places each peak. A peak on the edge of the grid
    may really lie beyond it, and is left out. One row: `k`, `b`, their standard errors, and `peaks`.
    """
    if not all(table.collect_schema()[name].is_numeric() for name in named(table, [y, x])):
        raise StudyError(f"A ridge needs two numeric factors, which `{y}` and `{x}` are not.")
    logs = table.lazy().select(x=column(x).log10(), y=column(y).log10(), value=usable(table, metric))
    cells = summarise(logs.filter(pl.col("x").is_finite(), pl.col("y").is_finite()), "value", ["x", "y"])
    peaks = []
    for (level,), line in cells.drop_nulls("mean").group_by("x", maintain_order=True):
        top = line["mean"].arg_max() or 0
        if 0 < top < line.height - 1:
            near = line.slice(top - 1, 3)
            square, linear, _ = np.polyfit(near["y"], near["mean"], 2)
            peaks.append((level, -linear / (2 * square)))
    if len(peaks) < 3:
        raise StudyError(
            f"`{metric}` peaks inside the range of `{y}` at {len(peaks)} levels of `{x}`, "
            "and a ridge needs 3. Widen or refine the grid."
        )
    across, along = np.transpose(peaks)
    (k, b), covariance = np.polyfit(across, along, 1, cov=True)
    k_error, b_error = np.sqrt(np.diag(covariance))
    return pl.DataFrame([{"k": k, "b": b, "k_error": k_error, "b_error": b_error, "peaks": len(peaks)}])
