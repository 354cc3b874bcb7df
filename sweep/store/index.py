"""Which stored row, if any, answers each task of a study. It takes about 20 bytes for each row."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray

from sweep.grid.design import Design
from sweep.grid.hashing import Keys
from sweep.grid.tasks import FILES
from sweep.store.folder import Folder
from sweep.store.parts import DamagedPart, Part, codes_of, list_parts, read_arrow
from sweep.store.states import FAILURES, State, state_of

# What a group of rows have in common. The first two groups stand for tasks that have no row.
_GROUP = np.dtype([("part", "i4"), ("shape", "i4"), ("state", "i1"), ("failed", "?")])
_NEW, _LEVEL_CHANGED = 0, 1
_COLUMNS = ("task", "files", "solver", "status", "error", "shape")
_ROW_BITS = 32
_LAST_KEY = np.iinfo(np.uint64).max


@dataclass(frozen=True)
class Found:
    """The answers for some tasks. Only `state` means anything where that is NEW or LEVEL_CHANGED."""

    entries: NDArray[np.int64]  # a group, and a row of its part
    groups: NDArray[Any]

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name == "group":
            return self.entries >> _ROW_BITS
        if name == "row":
            return self.entries & (2**_ROW_BITS - 1)
        return self.groups[name].take(self.entries >> _ROW_BITS)

    def where(self, mask: NDArray[np.bool_]) -> "Found":
        return Found(self.entries[mask], self.groups)


@dataclass(frozen=True)
class Index:
    parts: list[Part]
    origins: list[dict[str, Any]]
    damaged: list[Part]
    shapes: list[tuple[str, str]]  # each solver's name with each shape of its rows
    row_bytes: float  # in the part with the largest rows
    keys: Keys  # sorted, and closed by the greatest possible one
    best: Found  # for each key
    tasks_with_files: Keys

    def look_up(self, tasks: pl.DataFrame) -> Found:
        ids = tasks["task"].to_numpy()
        keys = ids ^ tasks[FILES].to_numpy()
        place = self._place(keys)
        has_other = np.isin(ids, self.tasks_with_files)
        if (keys != ids).any():
            has_other |= self.keys.take(self._place(ids)) == ids
        missing = np.where(has_other, _LEVEL_CHANGED, _NEW) << _ROW_BITS
        entries = np.where(self.keys.take(place) == keys, self.best.entries.take(place), missing)
        return Found(entries, self.best.groups)

    def _place(self, keys: Keys) -> NDArray[np.int64]:
        """Of the first stored key that is not less."""
        shift, starts = self._buckets
        place = starts.take((keys >> shift).view(np.int64))
        behind = np.flatnonzero(self.keys.take(place) < keys)
        while len(behind):
            place[behind] += 1
            behind = behind[self.keys.take(place[behind]) < keys[behind]]
        return place

    @cached_property
    def _buckets(self) -> tuple[np.uint64, NDArray[np.int64]]:
        """Keys are hashes, so their top bits lead to within a few places, far sooner than a search."""
        bits = max(1, len(self.keys).bit_length() - 2)
        shift = np.uint64(64 - bits)
        return shift, np.searchsorted(self.keys, np.arange(2**bits, dtype=np.uint64) << shift)


_NO_ROW = np.array([(0, 0, State.NEW, False), (0, 0, State.LEVEL_CHANGED, False)], _GROUP)
_NOTHING = np.array([_LAST_KEY], np.uint64), Found(np.array([_NEW]), _NO_ROW), np.empty(0, np.uint64)
_EMPTY = Index([], [], [], [], 1.0, *_NOTHING)


def read_index(folder: Folder, design: Design, known: Index | None = None) -> Index:
    """With an earlier index of the same design, only the parts that have been written since are read."""
    while True:
        with suppress(FileNotFoundError):  # A run has just merged its small parts.
            listed = list_parts(folder)
            usable = known if known and set(known.parts) <= set(listed) else _EMPTY
            return _extended(usable, folder, design, sorted(set(listed) - set(usable.parts)))


def _extended(known: Index, folder: Folder, design: Design, new: list[Part]) -> Index:
    parts, origins, damaged, row_bytes = list(known.parts), list(known.origins), [], known.row_bytes
    grouping = _Grouping(design, known)
    keys, entries, with_files = [known.keys], [known.best.entries], [known.tasks_with_files]
    for part in new:
        try:
            rows, origin = read_arrow(folder, part, _COLUMNS.__contains__)
        except DamagedPart:
            damaged.append(part)
            continue
        ids, files = rows["task"].to_numpy(), rows["files"].to_numpy()
        keys.append(ids ^ files)
        with_files.append(ids[files != 0])
        entries.append(grouping.entries(rows, len(parts), origin))
        parts.append(part)
        origins.append(origin)
        row_bytes = max(row_bytes, origin["bytes"] / len(rows))
    all_keys = np.concatenate(keys)
    everything = Found(np.concatenate(entries), np.array(grouping.groups, _GROUP))
    del keys, entries
    pa.default_memory_pool().release_unused()
    best = _best_of_each_key(all_keys, everything, len(known.keys) > 0.9 * len(all_keys))
    all_keys = all_keys.take(best)  # Lets go of the unsorted ones before the next copy is made.
    chosen = all_keys, Found(everything.entries.take(best), everything.groups)
    return Index(
        parts, origins, damaged, list(grouping.shapes), row_bytes, *chosen, np.concatenate(with_files)
    )


def _best_of_each_key(keys: Keys, rows: Found, mostly_sorted: bool) -> NDArray[np.intp]:
    order = np.argsort(keys, kind="stable" if mostly_sorted else None)
    ordered = keys.take(order)
    repeats = ordered[1:] == ordered[:-1]
    del ordered
    if not repeats.any():
        return order
    rank = rows["state"].take(order).astype(np.int64) * len(keys) + (len(keys) - 1 - order)
    best = np.minimum.reduceat(rank, np.flatnonzero(np.append(True, ~repeats)))
    return len(keys) - 1 - best % len(keys)


class _Grouping:
    def __init__(self, design: Design, known: Index) -> None:
        self._design, self._solvers = design, {solver.name: solver for solver in design.solvers}
        self.groups = known.best.groups.tolist()
        self.shapes = {shape: number for number, shape in enumerate(known.shapes)}

    def entries(self, rows: pa.Table, part: int, origin: dict[str, Any]) -> NDArray[np.int64]:
        columns = [codes_of(rows[name]) for name in ("solver", "status", "error", "shape")]
        # Of an error, all that matters is whether it was the solver's own.
        faults = np.array(["(in solvers." in (error or "") for error in columns[2][0]])
        columns[2] = [None, "own"], faults.astype(np.int32)[columns[2][1]]
        varying = [codes for _, codes in columns if codes.min() != codes.max()]
        firsts, group = np.zeros(1, np.int64), np.zeros(1, np.int64)
        if varying:
            joint = np.ravel_multi_index(varying, [codes.max() + 1 for codes in varying])
            _, firsts, group = np.unique(joint, return_index=True, return_inverse=True)
        entries = np.arange(len(rows)) + ((group + len(self.groups)) << _ROW_BITS)
        for first in firsts:
            name, status, own_fault, shape = (str(texts[codes[first]] or "") for texts, codes in columns)
            solver = self._solvers.get(name)
            state = (
                state_of(solver, status, bool(own_fault), shape, origin, self._design)
                if solver
                else State.NEW
            )
            number = self.shapes.setdefault((name, shape), len(self.shapes))
            self.groups.append((part, number, state, status in FAILURES))
        return entries
