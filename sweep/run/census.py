"""Comparing a grid with the store: what is done, and what is missing and why."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from sweep.store.index import Index
from sweep.store.states import SETTLED, State
from sweep.study.grid import SOLVER, Grid


@dataclass
class Census:
    """Of one solver's tasks."""

    states: Counter[State] = field(default_factory=Counter)
    succeeded: int = 0  # settled, and not as failures
    examples: dict[State, int] = field(default_factory=dict)  # a part that holds a row in that state

    @property
    def total(self) -> int:
        return self.states.total()

    @property
    def pending(self) -> int:
        return sum(count for state, count in self.states.items() if state > SETTLED)


def take_census(grid: Grid, index: Index, first_replicate: int = 0) -> list[Census]:
    if not index.parts and not first_replicate:
        return [Census(Counter({State.NEW: cells * grid.design.replicates})) for cells in grid.survey.cells]
    solvers = [Census() for _ in grid.design.solvers]
    for tasks in grid.tasks():
        tasks = tasks.filter(pl.col("replicate") >= first_replicate) if first_replicate else tasks
        found, solver = index.look_up(tasks), tasks[SOLVER].to_numpy()
        pairs = solver * len(State) + found["state"]
        counts, examples = np.bincount(pairs), np.zeros(len(solvers) * len(State), int)
        examples[pairs] = found["part"]
        for pair in np.flatnonzero(counts).tolist():
            census, state = solvers[pair // len(State)], State(pair % len(State))
            census.states[state] += int(counts[pair])
            census.examples[state] = int(examples[pair])
        good = np.bincount(solver[(found["state"] <= SETTLED) & ~found["failed"]], minlength=len(solvers))
        for census, count in zip(solvers, good.tolist(), strict=True):
            census.succeeded += count
    return solvers


def pending_tasks(
    grid: Grid, index: Index, first_replicate: int, solvers: list[int]
) -> Iterator[pl.DataFrame]:
    for tasks in grid.tasks():
        if first_replicate or len(solvers) < len(grid.design.solvers):
            tasks = tasks.filter(pl.col("replicate") >= first_replicate, pl.col(SOLVER).is_in(solvers))
        yield tasks.filter(index.look_up(tasks)["state"] > SETTLED) if index.parts else tasks
