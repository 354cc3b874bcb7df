"""Studies whose later tasks are decided by their earlier rows: adaptive replicates, and races.

Each stage is a grid of all tasks so far. It follows from the stored rows alone, so workers, kills and resumes
cannot change it, and a reader needs no record of it.
"""

from sweep.driver.race.stage import RaceGrid, first_round
from sweep.driver.replication import more_replicates
from sweep.errors import StudyError, suggest
from sweep.grid.tasks import Grid
from sweep.store.folder import Folder
from sweep.store.index import Index
from sweep.store.table import Table


def first_stage(grid: Grid) -> Grid:
    return first_round(grid) if grid.design.race and grid.is_as_designed else grid


def stages(folder: Folder, grid: Grid, index: Index) -> list[Grid]:
    """From this grid on, for as long as the stored rows call for another."""
    grids = [first_stage(grid)]
    while larger := next_stage(folder, grids[-1], index):
        grids.append(larger)
    return grids


def next_stage(folder: Folder, grid: Grid, index: Index) -> Grid | None:
    """None at the end, and also while rows that the decision needs are missing."""
    return (
        grid.following(folder, index) if isinstance(grid, RaceGrid) else more_replicates(folder, grid, index)
    )


def refuse_unknown_metric(table: Table) -> None:
    design = table.design
    rule = design.precision or design.race
    if rule and table.values and rule.metric not in table.metrics:
        key, cost = (
            ("race", "the race ends")
            if design.race
            else ("replicates", "no cell got more than `replicates.min`")
        )
        raise StudyError(
            f"`{key}.metric` is `{rule.metric}`, but no solver returned a number of that name, so {cost}. "
            f"{suggest(rule.metric, table.metrics)}"
        )
