"""The candidates of a race: all of a grid, or points that are drawn evenly or near good ones."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from sweep.driver.race.instances import Instances
from sweep.errors import StudyError
from sweep.grid import sampling
from sweep.grid.expressions import condition
from sweep.grid.tasks import Grid

_TRIES = 50  # draws for each candidate that is wanted, since `where` may forbid most
_FIRST_SPREAD, _SHRINKING, _LEAST_SPREAD = 0.2, 0.85, 0.04
_LEAST_SWITCHING = 0.1
_CHECKED_AT_ONCE = 2**17


@dataclass(frozen=True)
class Candidate:
    solver: int
    levels: tuple[Any, ...]  # for each factor of `over`, as its column shows it; None if it does not apply
    block: int = field(default=0, compare=False)


class Space:
    """A *shape* is a candidate whose sampled levels are still open. Conditional factors come from that."""

    def __init__(self, grid: Grid, instances: Instances) -> None:
        design = grid.design
        assert design.race
        self._grid, self._instances, self.over = grid, instances, design.race.over
        for group in design.factors.zip:
            if len({name in self.over for name in group}) > 1:
                raise StudyError(
                    f"`zip` ties {', '.join(group)}, so `race.over` must have all of them or none."
                )
        self._sampled = design.factors.sampled or [{}] * len(design.factors.blocks)
        self._drawn = sorted({name for specs in self._sampled for name in specs if name in self.over})
        self.dimensions = len(self._drawn)
        shapes: dict[tuple[Candidate, str], Candidate] = {}
        for block, specs in enumerate(self._sampled[: len(grid.cells.combinations(()))]):
            for row in grid.cells.combinations(set(self.over) - specs.keys())[block].iter_rows(named=True):
                for solver in range(len(design.solvers)):
                    shape = self._candidate(solver, row, block)
                    shapes.setdefault((shape, repr(self._open(shape))), shape)
        self._shapes = list(shapes.values())
        self.current = self._current()

    def first(self) -> list[Candidate]:
        """The whole grid, or points that cover the space evenly."""
        if not self.dimensions:
            found = self._allowed(self._shapes)
        else:
            design = self._grid.design
            count = design.samples or 6 + 2 * self.dimensions + min(len(self._shapes) - 1, 20)
            points = sampling.unit_points(self.dimensions + 1, count * _TRIES, design.seed)
            drawn = (
                self._at(
                    self._shapes[int(x[-1] * len(self._shapes))], dict(zip(self._drawn, x, strict=False))
                )
                for x in points
            )
            # A solver that takes no sampled factor must not be left to chance.
            closed = [shape for shape in self._shapes if not self._open(shape)]
            found = self._new(drawn, count, self._allowed(closed if len(closed) <= count else []))
        if self.current and not self._allowed([self.current]):
            raise StudyError("`where` forbids `race.current`. Change one of them.")
        found = list(dict.fromkeys(filter(None, [self.current, *found])))
        if len(found) < 2:
            raise StudyError(
                f"A race needs two candidates that `where` allows on every instance, and has {len(found)}. "
                "Name factors in `race.over`, or add solvers."
            )
        return found

    def near(
        self, elites: list[Candidate], generation: int, count: int, known: Sequence[Candidate]
    ) -> list[Candidate]:
        """New candidates. `elites` has the best first, and the better one is the likelier parent."""
        rng = np.random.default_rng([self._grid.design.seed, 2, generation])
        spread = max(_LEAST_SPREAD, _FIRST_SPREAD * _SHRINKING ** (generation - 1))
        weights = np.arange(len(elites), 0, -1.0)

        def drawn() -> Iterator[Candidate]:
            # The mean of the elites averages out the luck of each.
            kin = [self._units(x) for x in elites if self._open(x) == self._open(elites[0])]
            numbers = [name for name in kin[0] if "choice" not in self._open(elites[0])[name]]
            centre = {n: np.average([x[n] for x in kin], weights=weights[: len(kin)]) for n in numbers}
            yield self._at(elites[0], kin[0] | centre)
            for _ in range(count * _TRIES):
                # Now and then a wide step, so that an early mistake can be undone.
                width = spread if rng.random() < 0.8 else _FIRST_SPREAD
                yield self._child(elites[rng.choice(len(elites), p=weights / weights.sum())], width, rng)

        return self._new(drawn(), count, list(known))[len(known) :]

    def cells(self, candidates: Sequence[Candidate], rows: np.ndarray) -> pl.DataFrame:
        """Each candidate's levels beside those in the same place of `rows` of the instances' cells."""
        columns = self._grid.cells.columns
        own = [
            pl.Series(n, [x.levels[i] for x in candidates], columns[n].dtype) for i, n in enumerate(self.over)
        ]
        return self._instances.cells[rows].hstack(own)

    def _child(self, parent: Candidate, spread: float, rng: np.random.Generator) -> Candidate:
        units, shape, switching = self._units(parent), parent, max(_LEAST_SWITCHING, spread)
        if rng.random() < switching or not units:
            others = [self._shapes[i] for i in rng.integers(len(self._shapes), size=4)]
            shape = min(others, key=lambda other: self._distance(other, parent) or math.inf)
        for name, spec in self._open(shape).items():
            if name not in units or ("choice" in spec and rng.random() < switching):
                units[name] = rng.random()
            elif "choice" not in spec:
                units[name] = 1 - abs((units[name] + spread * rng.normal()) % 2 - 1)  # Reflected at the ends.
        return self._at(shape, units)

    def _distance(self, first: Candidate, second: Candidate) -> int:
        """In how many ways their shapes differ."""
        a, b = (self._at(each, dict.fromkeys(self._drawn, 0.5)) for each in (first, second))
        return (a.solver != b.solver) + sum(x != y for x, y in zip(a.levels, b.levels, strict=True))

    def _open(self, shape: Candidate) -> dict[str, sampling.Spec]:
        taken = self._grid.design.solvers[shape.solver].factors
        return {
            name: spec
            for name, spec in self._sampled[shape.block].items()
            if name in self.over and name in taken
        }

    def _units(self, candidate: Candidate) -> dict[str, float]:
        units = {}
        for name, spec in self._open(candidate).items():
            level = candidate.levels[self.over.index(name)]
            options = [self._grid.cells.columns[name].shown(option) for option in spec.get("choice", ())]
            if level in options:
                units[name] = (options.index(level) + 0.5) / len(options)
            elif not options and isinstance(level, int | float):
                units[name] = sampling.unit_of(spec, level)
            else:  # The user's own settings may lie outside the space.
                units[name] = 0.5
        return units

    def _at(self, shape: Candidate, units: dict[str, Any]) -> Candidate:
        columns, levels = self._grid.cells.columns, dict(zip(self.over, shape.levels, strict=True))
        for name, spec in self._open(shape).items():
            levels[name] = columns[name].shown(sampling.level_at(spec, float(units[name])))
        return self._candidate(shape.solver, levels, shape.block)

    def _candidate(self, solver: int, levels: dict[str, Any], block: int) -> Candidate:
        taken = self._grid.design.solvers[solver].factors
        return Candidate(
            solver, tuple(levels.get(name) if name in taken else None for name in self.over), block
        )

    def _current(self) -> Candidate | None:
        """That of `race.current`, or else the first solver that takes none of the raced factors."""
        design = self._grid.design
        if design.race and design.race.current:
            solver = [each.name for each in design.solvers].index(design.race.current["solver"])
            levels = {
                n: self._grid.cells.columns[n].shown(x[0]) for n, x in design.factors.blocks[-1].items()
            }
            for name in set(design.solvers[solver].required) & set(self.over) - levels.keys():
                raise StudyError(
                    f"`race.current` needs a level of `{name}`, since the function has no default."
                )
            return self._candidate(solver, levels, 0)
        fixed = [n for n, solver in enumerate(design.solvers) if set(self.over).isdisjoint(solver.factors)]
        return self._candidate(fixed[0], {}, 0) if fixed and self.over else None

    def _new(self, drawn: Iterator[Candidate], count: int, known: list[Candidate]) -> list[Candidate]:
        """The known ones, and up to `count` others that are allowed."""
        found, wanted = dict.fromkeys(known), len(known) + count
        while len(found) < wanted and (some := list(islice(drawn, count))):
            found |= dict.fromkeys(self._allowed([each for each in some if each not in found]))
        return list(found)[:wanted]

    def _allowed(self, candidates: list[Candidate]) -> list[Candidate]:
        """Those that pass `where`, and their solver's own, on every instance."""
        design, width = self._grid.design, self._instances.cells.height
        if design.factors.where is None and all(solver.where is None for solver in design.solvers):
            return candidates
        found, step = [], max(1, _CHECKED_AT_ONCE // width)
        for some in (candidates[start : start + step] for start in range(0, len(candidates), step)):
            pairs = self.cells(
                [each for each in some for _ in range(width)], np.tile(np.arange(width), len(some))
            )
            cells = self._grid.cells.with_derived(pairs)

            def passes(key: str, sql: str | None, cells: pl.DataFrame = cells) -> Any:
                # A rule on a factor that does not apply to a candidate does not forbid it.
                return (
                    condition(key, sql or "true", cells, unknown=key == "where")
                    .to_numpy()
                    .reshape(-1, width)
                    .all(axis=1)
                )

            by_solver = [passes(f"solvers.{x.name}.where", x.where) for x in design.solvers]
            good = passes("where", design.factors.where)
            found += [each for i, each in enumerate(some) if good[i] and by_solver[each.solver][i]]
        return found
