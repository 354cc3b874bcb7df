"""Which rows a study has. This is plain data, so a manifest can hold it and no code is needed to read it."""

from dataclasses import dataclass
from typing import Any

from sweep.config.limits import Limits
from sweep.config.replicates import Precision

# The columns of results.parquet that every study has.
OWN_COLUMNS = ("task", "replicate", "solver", "status", "error", "seconds")


@dataclass(frozen=True)
class SolverDesign:
    name: str
    factors: list[str]  # those that tell its tasks apart
    labels: list[str]  # derived factors that follow from these, and are only shown
    required: list[str]  # those that a block of a union must not leave out
    where: str | None
    settings: str  # digest of the fixed keys of the solver, its inputs and the check
    code: str  # digest of the code that they reach
    limits: Limits
    accept_stale: bool


@dataclass(frozen=True)
class Factors:
    blocks: list[dict[str, Any]]  # factor -> plain spec, with each glob replaced by its file names
    zip: list[list[str]]
    derived: dict[str, str]  # in an order in which they can be computed
    sources: dict[str, list[str]]  # derived factor -> all factors that it is computed from
    where: str | None
    files: dict[str, dict[str, str]]  # glob factor -> file name -> digest of the content

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for block in (*self.blocks, self.derived) for name in block))


@dataclass(frozen=True)
class Design:
    seed: int
    replicates: int
    factors: Factors
    instance: list[str]  # the factors that, with the replicate, make an instance
    shared: list[str]  # further factors of inputs, which vary slower than the solvers' own
    solvers: list[SolverDesign]
    limits: Limits  # on inputs and the check
    keep: list[str]
    precision: Precision | None = None  # with it, `replicates` is the least that a cell gets


def design_from(data: dict[str, Any]) -> Design:
    """The inverse of `dataclasses.asdict`."""
    data = data | {"factors": Factors(**data["factors"]), "limits": Limits(**data["limits"])}
    data["solvers"] = [
        SolverDesign(**entry | {"limits": Limits(**entry["limits"])}) for entry in data["solvers"]
    ]
    data["precision"] = data["precision"] and Precision(**data["precision"])
    return Design(**data)
