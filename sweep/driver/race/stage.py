"""A race's rounds as grids of tasks, and their rows as costs."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import polars as pl

from sweep.analysis.selection import under_limits, usable
from sweep.driver.race.instances import instances_of
from sweep.driver.race.space import Space
from sweep.driver.race.tournament import Pair, Tournament
from sweep.grid.cells import CHUNK
from sweep.grid.hashing import task_ids
from sweep.grid.tasks import MEANT_FOR, Grid
from sweep.store.folder import Folder
from sweep.store.index import Index
from sweep.store.states import LISTED
from sweep.store.table import Table

Answers = tuple[list[float], ...]  # the costs of each round


class Course:
    """One tournament, which starts again if a row that it was told has since been replaced."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.instances = grid, instances_of(grid)
        self.space = Space(grid, self.instances)
        self._asked: list[Pair] | None = None
        self._restart()

    def after(self, answers: Answers) -> list[Pair] | None:
        """The calls of the next round, if there is one."""
        if answers[: len(self._told)] != self._told:
            self._restart()
        for costs in answers[len(self._told) :]:
            self._told += (costs,)
            try:
                self._asked = self._rounds.send(costs)
            except StopIteration:
                self._asked = None
        return self._asked

    def _restart(self) -> None:
        assert self.grid.design.race
        self.tournament = Tournament(self.grid.design.race, self.space, self.instances)
        self._rounds = self.tournament.rounds()
        self._told: Answers = ()
        self._asked = next(self._rounds)

    def tasks(self, pairs: list[Pair]) -> pl.DataFrame:
        numbers, solvers = np.array([i for _, i in pairs]), np.array([each.solver for each, _ in pairs])
        cells = self.space.cells([each for each, _ in pairs], self.instances.cell[numbers])
        whole, replicates = self.grid.cells.with_derived(cells), self.instances.replicate[numbers]
        keys = np.array([self.grid.cell_keys(whole, solver) for solver in self.grid.design.solvers])
        ids = task_ids(keys[solvers, np.arange(len(pairs))], replicates)
        return cells.with_columns(
            pl.Series("replicate", replicates), pl.Series("task", ids), pl.Series(MEANT_FOR, solvers)
        )


class RaceGrid(Grid):
    """The tasks of all rounds so far. Their cells are put in order only if somebody asks for them."""

    is_as_designed = False

    def __init__(self, course: Course, answers: Answers, rounds: tuple[pl.DataFrame, ...]) -> None:
        vars(self).update(vars(course.grid))
        self.course, self._answers, self._rounds = course, answers, rounds

    def tasks(self, chunk: int = CHUNK) -> Iterator[pl.DataFrame]:
        return self._whole.tasks(chunk)

    def latest(self) -> Grid:
        return self._latest

    def following(self, folder: Folder, index: Index) -> "RaceGrid | None":
        if (answers := self._with_latest(folder, index)) and (pairs := self.course.after(answers)):
            return RaceGrid(self.course, answers, (*self._rounds, self.course.tasks(pairs)))
        return None

    def finished(self, folder: Folder, index: Index) -> Tournament | None:
        answers = self._with_latest(folder, index)
        return self.course.tournament if answers and not self.course.after(answers) else None

    @cached_property
    def _whole(self) -> Grid:
        return self.course.grid.chosen(pl.concat(self._rounds))

    @cached_property
    def _latest(self) -> Grid:
        return self.course.grid.chosen(self._rounds[-1])

    def _with_latest(self, folder: Folder, index: Index) -> Answers | None:
        """None while a row of the latest round is missing, or if the first has no value at all."""
        race, tasks = self.design.race, pl.concat(self._latest.tasks())
        found = index.look_up(tasks)
        if race is None or (found["state"] > LISTED).any():
            return None
        rows = under_limits(
            Table(folder, self._latest, index).rows(tasks, found).lazy(), self.design.time_limits
        )
        costs = pl.Series([None] * tasks.height, dtype=pl.Float64)
        if (dtype := rows.collect_schema().get(race.metric)) and (dtype.is_numeric() or dtype == pl.Boolean):
            # A call that was stopped at its time limit counts with the best that it had found.
            value = pl.when(pl.col("status").is_in(["ok", "timeout"])).then(usable(rows, race.metric))
            costs = rows.select(-value if race.maximize else value).collect().to_series()
        if not self._answers and costs.is_null().all():
            return None
        by_task = dict(zip(tasks["task"], costs.fill_null(np.inf), strict=True))
        return (*self._answers, [by_task[task] for task in self._rounds[-1]["task"]])


def first_round(grid: Grid) -> RaceGrid:
    course = Course(grid)
    return RaceGrid(course, (), (course.tasks(course.after(()) or []),))
