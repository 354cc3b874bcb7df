"""Stored rows that the study, as it was last run, does not use."""

from dataclasses import dataclass

import numpy as np

from sweep.driver.reading import stored_grid
from sweep.store.folder import Folder
from sweep.store.manifest import read_manifest
from sweep.store.parts import Part, read_arrow, write_part
from sweep.store.states import LISTED


@dataclass(frozen=True)
class Surplus:
    name: str
    rows: dict[str, int]  # by solver
    bytes: int  # about
    part: Part | None = None  # if some of its rows stay
    kept: np.ndarray | None = None


def find_surplus(folder: Folder) -> list[Surplus]:
    grid, index = stored_grid(folder, read_manifest(folder))
    used: list[list[np.ndarray]] = [[] for _ in index.parts]
    for tasks in grid.tasks():
        found = index.look_up(tasks)
        found = found.where(found["state"] <= LISTED)
        for number in np.unique(found["part"]).tolist():
            used[number].append(found["row"][found["part"] == number])
    surplus = [
        Surplus(name := f"damaged/{file}", {}, len(folder.read(name))) for file in folder.names("damaged")
    ]
    for part, positions in zip(index.parts, used, strict=True):
        solvers = read_arrow(folder, part, "solver".__eq__)[0]["solver"]
        kept = np.zeros(len(solvers), bool)
        kept[np.concatenate([np.empty(0, int), *positions])] = True
        if not kept.all():
            counts = {x["values"]: x["counts"] for x in solvers.filter(~kept).value_counts().to_pylist()}
            size = round(len(folder.read(part.name)) * (1 - kept.mean()))
            surplus.append(Surplus(part.name, counts, size, part if kept.any() else None, kept))
    return surplus


def remove(folder: Folder, surplus: Surplus) -> None:
    """What stays is written again before the original goes."""
    if part := surplus.part:
        rows, origin = read_arrow(folder, part)
        write_part(folder, part.run, part.number, rows.filter(surplus.kept), origin)
    folder.delete(surplus.name)
