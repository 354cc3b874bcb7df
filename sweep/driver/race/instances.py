"""The instances of a race: which ones choose the winner, in what order, and which ones judge it."""

import os
from dataclasses import dataclass

import numpy as np
import polars as pl

from sweep.errors import StudyError
from sweep.grid.expressions import condition, factors_in
from sweep.grid.tasks import Grid

FIRST_TEST = 5  # instances, before which nobody is dropped
_MOST = 10**6


@dataclass(frozen=True)
class Instances:
    cells: pl.DataFrame  # the levels of the factors that are not raced
    cell: np.ndarray  # of each instance, as a row of `cells`
    replicate: np.ndarray
    training: int  # The first so many choose the winner, and the rest are held out.


def instances_of(grid: Grid) -> Instances:
    design, race = grid.design, grid.design.race
    assert race
    names = [name for name in grid.cells.columns if name not in race.over]
    sources = design.factors.sources
    known = names + [name for name in sources if set(race.over).isdisjoint(sources[name])]
    cells = pl.concat(
        chunk.select(*known, pl.lit(0).alias("replicate")).unique() for chunk in grid.cells.chunks()
    )
    cells = cells.unique().sort(pl.all())
    order = _mixed(cells, names, design.factors.files, np.random.default_rng([design.seed, 1]))
    count = min(design.replicates, max(1, _MOST // len(order)))
    cell, replicate = np.tile(order, count), np.arange(count).repeat(len(order))
    if race.test is None:  # Fresh replicates.
        more = np.arange(max(race.budget // 4, FIRST_TEST))
        held = np.arange(len(cell) + len(more)) >= len(cell)
        cell = np.append(cell, order[more % len(order)])
        replicate = np.append(replicate, design.replicates + more // len(order))
    else:
        factors_in("race.test", race.test, cells.columns)
        held = condition("race.test", race.test, cells[cell].with_columns(replicate=replicate)).to_numpy()
    if held.sum() < 2 or (~held).sum() < FIRST_TEST:
        raise StudyError(
            f"A race needs {FIRST_TEST} instances to choose on, and 2 to test on. "
            f"This one has {(~held).sum()} and "
            f"{held.sum() if race.test else 'enough'}. Raise `replicates`, add instances, "
            "or change `race.test`."
        )
    rows = np.argsort(held, kind="stable")
    return Instances(cells.select(*names, "replicate"), cell[rows], replicate[rows], int((~held).sum()))


def _mixed(
    cells: pl.DataFrame, names: list[str], files: dict[str, dict[str, str]], rng: np.random.Generator
) -> np.ndarray:
    """An order in which each family comes in proportion from the start.

    A family is a folder of files, or else a level of the factor that has the fewest.
    """
    families = [
        [os.path.dirname(x or "") for x in cells[name]] if name in files else cells[name].to_list()
        for name in names
    ]
    varying = [family for family in families if len(set(family)) > 1]
    family = np.array(list(map(str, min(varying, key=lambda x: len(set(x)), default=[0] * cells.height))))
    place = np.empty(cells.height)
    for name in np.unique(family):
        size = (family == name).sum()
        place[family == name] = (rng.permutation(size) + rng.random()) / size
    return np.argsort(place, kind="stable")
