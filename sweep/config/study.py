"""A study as its author writes it."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from sweep.config import checks
from sweep.config.config import accepted_solvers, location_of, read_config

# A callable, its dotted name, or a mapping with `_target_` and fixed keys.
Target = Callable[..., Any] | str | Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Study:
    """The keys of a study file, with plain callables wherever the file has a `_target_`."""

    solvers: Mapping[str, Target]
    factors: Mapping[str, Any] | Sequence[Mapping[str, Any]] = field(default_factory=dict)
    inputs: Mapping[str, Target] = field(default_factory=dict)
    seed: int = 0
    replicates: int | Mapping[str, Any] = 1
    zip: Sequence[Sequence[str]] = ()
    derived: Mapping[str, str] = field(default_factory=dict)
    where: str | None = None
    limits: Mapping[str, Any] | None = None
    check: Target | None = None
    keep: Sequence[str] = ()
    name: str = "study"
    out: str | os.PathLike[str] | None = None
    engine: str = "ray"
    workers: int | None = None
    address: str | None = None
    resources: Mapping[str, Any] | None = None
    runtime_env: Mapping[str, Any] | None = None
    report: Mapping[str, Any] | bool | None = None
    predict: Mapping[str, Any] | None = None
    accept_stale: bool | Sequence[str] = False
    stop_early: bool = True

    def __post_init__(self) -> None:
        read_config(vars(self), ())  # A mistake should show on the line that made it.

    @property
    def location(self) -> str:
        """The result folder."""
        return location_of(self.name, self.out)

    def accepted(self) -> tuple[str, ...]:
        """The solvers whose stored rows stand although their code has changed."""
        return accepted_solvers(self.accept_stale, self.solvers)


KEYS = tuple(key.name for key in fields(Study))


def with_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """Every key of a study."""
    defaults: dict[str, Any] = {
        key.name: {} if key.default is MISSING else key.default for key in fields(Study)
    }
    return defaults | checks.mapping("", given, KEYS)
