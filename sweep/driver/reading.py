"""Reading a result folder without the study's code."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import polars as pl

from sweep.driver.replication import stages
from sweep.grid.design import design_from
from sweep.grid.tasks import Grid
from sweep.store.folder import Folder
from sweep.store.index import Index, read_index
from sweep.store.manifest import Manifest, read_manifest
from sweep.store.table import Table, scan_results


def stored_grid(folder: Folder, manifest: Manifest) -> tuple[Grid, Index]:
    """The grid of the last run, and the rows that answer it."""
    design = design_from(manifest.design)
    index = read_index(folder, design)
    return stages(folder, Grid(design), index)[-1], index


def load_table(folder: Folder, warn: Callable[[str], None] = warnings.warn) -> pl.LazyFrame:
    """results.parquet, or the rows so far if the last run is under way or was killed."""
    manifest = read_manifest(folder)
    if manifest.has_table:
        with suppress(FileNotFoundError, pl.exceptions.PolarsError):
            return scan_results(folder)
    while True:
        with suppress(FileNotFoundError):  # The run has just merged its small parts.
            grid, index = stored_grid(folder, manifest)
            if index.damaged:
                warn(f"{folder.location}/{index.damaged[0].name} is damaged. Run the study to replace it.")
            return pl.concat(Table(folder, grid, index).frames()).lazy()
