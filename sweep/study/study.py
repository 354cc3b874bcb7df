"""A study as its author writes it."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from sweep.errors import StudyError, suggest
from sweep.study import values
from sweep.study.limits import read_limits
from sweep.study.replicates import read_replicates
from sweep.study.resources import read_resources

# A callable, its dotted name, or a mapping with `_target_` and fixed keys.
Target = Callable[..., Any] | str | Mapping[str, Any]

ENGINES = ("ray", "inline")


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
        if not values.mapping("solvers", self.solvers):
            raise StudyError(
                "`solvers` is empty. Add one, such as `solvers: {greedy: {_target_: mine.greedy}}`."
            )
        if self.engine not in ENGINES:
            raise StudyError(f"Unknown `engine` {self.engine!r}. {suggest(self.engine, ENGINES)}")
        values.whole("seed", self.seed, 0)
        read_replicates(self.replicates)
        values.text("name", self.name)
        values.names("keep", self.keep)
        values.flag("stop_early", self.stop_early)
        read_limits("limits", self.limits)
        read_resources("resources", self.resources)
        values.mapping("runtime_env", self.runtime_env)
        if self.workers is not None:
            values.whole("workers", self.workers, 1)
        if self.out is not None and not isinstance(self.out, os.PathLike):
            values.text("out", self.out)
        if self.address is not None:
            values.text("address", self.address)
            if self.engine == "inline":
                raise StudyError("`address` names a Ray cluster, but `engine` is inline. Leave one out.")
        for name in self.accepted():
            if name not in self.solvers:
                raise StudyError(f"`accept_stale` names no solver `{name}`. {suggest(name, self.solvers)}")

    @property
    def location(self) -> str:
        """The result folder."""
        return os.path.join("outputs", self.name) if self.out is None else os.fspath(self.out)

    def accepted(self) -> tuple[str, ...]:
        """The solvers whose stored rows stand although their code has changed."""
        if isinstance(self.accept_stale, bool):
            return tuple(self.solvers) if self.accept_stale else ()
        return values.names("accept_stale", self.accept_stale)


KEYS = tuple(key.name for key in fields(Study))


def study_from(config: Mapping[str, Any]) -> Study:
    return Study(**{"solvers": {}, **values.mapping("", config, KEYS)})
