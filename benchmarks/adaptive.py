"""Adaptive replicates on Guo's surface, beside the fixed count that would be as precise."""

import math
import tempfile

import numpy as np
import polars as pl

import sweep

HALF_WIDTH = 0.01


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        rule = {"min": 10, "max": 20_000, "metric": "gap", "half_width": HALF_WIDTH}
        table = sweep.run("guo_surface", replicates=rule, out=out, report=False)
        cells = sweep.analysis.summarise(table, "gap")
    width = (pl.col("high") - pl.col("low")) / 2
    # An interval shrinks with the root of the count, so this is the least count that would do for every cell.
    fixed = math.ceil(cells.select((pl.col("count") * (width / HALF_WIDTH) ** 2).max()).item())
    print(f"widest half-width: {cells.select(width.max()).item():.5f} in {cells.height:,} cells")
    print(
        f"replicates: {cells['count'].min()!s} to {cells['count'].max()!s}; a fixed count would be {fixed:,}"
    )
    counts = cells["count"].to_numpy()
    for unit, weights in (("tasks", np.ones(cells.height, int)), ("jobs", cells["n"].to_numpy())):
        used, needed = counts @ weights, fixed * weights.sum()
        print(f"{unit}: {used:,} against {needed:,}, {needed / used:.0f} times fewer")


if __name__ == "__main__":
    main()
