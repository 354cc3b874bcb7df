"""Adaptive replicates: which cells need more, judged from the stored rows alone."""

import numpy as np
import polars as pl

from sweep.config.replicates import Precision
from sweep.grid.tasks import CELL, LEVELS, Grid
from sweep.store.folder import Folder
from sweep.store.index import Index
from sweep.store.states import LISTED
from sweep.store.table import Table


def more_replicates(folder: Folder, grid: Grid, index: Index) -> Grid | None:
    """More replicates for the cells that have all their rows, and an interval that is still too wide.

    The solvers of a cell go on together, so that their rows stay paired.
    """
    precision = grid.design.precision
    if precision is None or grid.most >= precision.most:
        return None
    table, samples, incomplete = Table(folder, grid, index), [], []
    if precision.metric not in table.metrics:
        return None
    for tasks in grid.tasks():
        tasks = tasks.filter(grid.counts(tasks) == grid.most)
        found = index.look_up(tasks)
        listed = found["state"] <= LISTED
        incomplete.append(tasks[LEVELS].filter(~listed).unique().to_numpy())
        if listed.any():
            rows = table.rows(tasks.filter(listed), found.where(listed))
            value = rows[precision.metric].cast(pl.Float64).alias("value")
            usable = ((rows["status"] == "ok") & value.is_finite()).fill_null(False)
            samples.append(tasks.filter(listed).select(CELL, LEVELS, value).filter(usable))
    if not samples:
        return None
    wide = np.setdiff1d(_too_wide(pl.concat(samples), precision), np.concatenate(incomplete))
    return grid.raised(wide, precision.after(grid.most)) if len(wide) else None


def _too_wide(samples: pl.DataFrame, precision: Precision) -> np.ndarray:
    from scipy.special import stdtrit

    # In NumPy, whose sums do not depend on the number of threads.
    _, first, group, count = np.unique(samples[CELL].to_numpy(), True, True, True)
    values = samples["value"].to_numpy()
    deviations = values - (np.bincount(group, values) / count)[group]
    freedom = np.maximum(count - 1, 1)
    error = np.sqrt(np.bincount(group, deviations**2) / freedom / count)
    half_width = stdtrit(freedom, (1 + precision.confidence) / 2) * error
    return samples[LEVELS].to_numpy()[first[(half_width > precision.half_width) | (count < 2)]]
