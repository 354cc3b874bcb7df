"""Which stored row, if any, answers each task of a study."""

from dataclasses import asdict, dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sweep.store.folder import Folder
from sweep.store.kinds import OMITTED, is_kept, read_shape
from sweep.store.parts import DamagedPart, Part, list_parts, read_part
from sweep.study.design import Design, SolverDesign
from sweep.study.grid import FILES


class State(IntEnum):
    """Of a task. Where several rows could answer it, the lowest state wins, and then the newest row."""

    DONE = 0
    ACCEPTED = 1  # from other code, under `accept_stale`
    FAILED = 2
    LIMIT_RAISED = 3
    NOT_KEPT = 4
    CODE_CHANGED = 5
    SETTINGS_CHANGED = 6
    FILE_CHANGED = 7
    NEW = 8


# Up to these states, a row needs no run, and a row belongs in the table.
SETTLED, LISTED = State.ACCEPTED, State.LIMIT_RAISED

_ENTRY = np.dtype([("part", "i4"), ("row", "i4"), ("shape", "i4"), ("state", "i1"), ("failed", "?")])
FAILURES = ("error", "crash", "invalid")


def origin_of(design: Design) -> dict[str, Any]:
    solvers = {
        s.name: {"settings": s.settings, "code": s.code, "limits": asdict(s.limits)} for s in design.solvers
    }
    return {"solvers": solvers, "limits": asdict(design.limits)}


@dataclass(frozen=True)
class Index:
    parts: list[Part]
    origins: list[dict[str, Any]]
    damaged: list[Part]
    shapes: list[tuple[str, str]]  # each solver's name with each shape of its rows
    row_bytes: float  # in the part with the largest rows
    keys: NDArray[np.uint64]  # sorted
    entries: NDArray[Any]
    tasks_with_files: NDArray[np.uint64]

    def look_up(self, tasks: pl.DataFrame) -> NDArray[Any]:
        """For each task: `state`, and unless that is NEW or FILE_CHANGED, its `part`, `row` and `shape`."""
        ids = tasks["task"].to_numpy()
        found = np.zeros(len(ids), _ENTRY)
        found["state"] = State.NEW
        if len(self.tasks_with_files):
            found["state"][np.isin(ids, self.tasks_with_files)] = State.FILE_CHANGED
        if len(self.keys):
            keys = ids ^ tasks[FILES].to_numpy()
            order = np.argsort(keys)  # A search in sorted order stays in the cache.
            place = np.minimum(np.searchsorted(self.keys, keys[order]), len(self.keys) - 1)
            hit = self.keys[place] == keys[order]
            found[order[hit]] = self.entries[place[hit]]
        return found


def read_index(folder: Folder, design: Design) -> Index:
    while True:
        try:
            return _read_index(folder, design)
        except FileNotFoundError:  # A run has just merged its small parts.
            continue


def _read_index(folder: Folder, design: Design) -> Index:
    parts: list[Part] = []
    origins, damaged, row_bytes = [], [], 1.0
    shapes: dict[tuple[str, str], int] = {}
    keys, entries, with_files = [np.empty(0, np.uint64)], [np.empty(0, _ENTRY)], [np.empty(0, np.uint64)]
    for part in list_parts(folder):
        try:
            rows, origin = read_part(folder, part, ["task", "files", "solver", "status", "error", "shape"])
        except DamagedPart:
            damaged.append(part)
            continue
        ids, files = rows["task"].to_numpy(), rows["files"].to_numpy()
        keys.append(ids ^ files)
        with_files.append(ids[files != 0])
        entries.append(_entries(rows, len(parts), origin, design, shapes))
        parts.append(part)
        origins.append(origin)
        row_bytes = max(row_bytes, origin["bytes"] / rows.height)
    all_keys, all_entries = np.concatenate(keys), np.concatenate(entries)
    del keys, entries
    best = _best_of_each_key(all_keys, all_entries["state"])
    chosen = all_keys[best], all_entries[best]
    return Index(parts, origins, damaged, list(shapes), row_bytes, *chosen, np.concatenate(with_files))


def _best_of_each_key(keys: NDArray[np.uint64], states: NDArray[np.int8]) -> NDArray[np.intp]:
    order = np.argsort(keys)
    ordered = keys[order]
    repeats = ordered[1:] == ordered[:-1]
    if not repeats.any():
        return order
    rank = states[order].astype(np.int64) * len(keys) + (len(keys) - 1 - order)
    best = np.minimum.reduceat(rank, np.flatnonzero(np.append(True, ~repeats)))
    return len(keys) - 1 - best % len(keys)


def _entries(
    rows: pl.DataFrame, part: int, origin: dict[str, Any], design: Design, shapes: dict[tuple[str, str], int]
) -> NDArray[Any]:
    entries = np.zeros(rows.height, _ENTRY)
    entries["part"], entries["row"] = part, np.arange(rows.height)
    solvers = {solver.name: solver for solver in design.solvers}
    in_solver = pl.col("error").str.contains("(in solvers.", literal=True)
    groups = rows.with_row_index().group_by("solver", "status", in_solver, "shape").agg("index")
    for (solver, status, own_fault, shape), members in zip(
        groups.drop("index").iter_rows(), groups["index"], strict=True
    ):
        state = (
            _state(solvers[solver], status, own_fault, shape, origin, design)
            if solver in solvers
            else State.NEW
        )
        positions = members.to_numpy()
        entries["state"][positions] = state
        entries["shape"][positions] = shapes.setdefault((solver, shape), len(shapes))
        entries["failed"][positions] = status in FAILURES
    return entries


def _state(
    solver: SolverDesign, status: str, own_fault: bool, shape: str, origin: dict[str, Any], design: Design
) -> State:
    then = origin["solvers"][solver.name]
    if then["settings"] != solver.settings:
        return State.SETTINGS_CHANGED
    state = State.DONE
    if status in ("error", "crash"):
        state = State.FAILED
    elif status in ("timeout", "memory"):
        kind = "seconds" if status == "timeout" else "memory"
        # An input or the check is held to the study's limits.
        old, new = (then["limits"], solver.limits) if own_fault else (origin["limits"], design.limits)
        if _is_larger(getattr(new, kind), old[kind]):
            state = State.LIMIT_RAISED
    elif any(kind == OMITTED and is_kept(name, design.keep) for name, kind in read_shape(shape)):
        state = State.NOT_KEPT
    if then["code"] == solver.code:
        return state
    return State.ACCEPTED if solver.accept_stale and state == State.DONE else State.CODE_CHANGED


def _is_larger(new: float | None, old: float | None) -> bool:
    return old is not None and (new is None or new > old)
