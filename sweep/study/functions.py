"""The functions of a study, imported and wired to each other."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from sweep.errors import StudyError
from sweep.study import values
from sweep.study.code.targets import entry_of, resolve
from sweep.study.compose import Source
from sweep.study.factors import check_name
from sweep.study.wiring import Function, link, link_inputs, wire

_SOLVER_KEYS = ("where", "limits", "resources")


@dataclass(frozen=True)
class Functions:
    inputs: dict[str, Function]  # only those that something takes
    solvers: list[Function]
    check: Function | None
    entries: dict[str, dict[str, Any]]  # each solver's config

    @property
    def used(self) -> list[Function]:
        return [*self.solvers, *self.inputs.values(), *([self.check] if self.check else [])]

    def involved(self, solver: Function) -> list[Function]:
        """Every function that has a say in the solver's rows."""
        callers = [solver, *([self.check] if self.check else [])]
        return [*callers, *(f for name, f in self.inputs.items() if any(name in c.needs for c in callers))]


def read_functions(source: Source, factors: list[str]) -> Functions:
    study = source.study
    given = values.mapping("inputs", study.inputs)
    for name in given:
        check_name("inputs", name)
        if name in factors:
            raise StudyError(f"`{name}` is both a factor and an input. Rename one.")

    def function(key: str, entry: object, own_keys: tuple[str, ...] = ()) -> Function:
        return wire(key, *resolve(key, entry_of(key, entry), source.folders, own_keys), factors, given)

    entries = {name: entry_of(f"solvers.{name}", entry) for name, entry in study.solvers.items()}
    inputs = link_inputs({name: function(f"inputs.{name}", entry) for name, entry in given.items()})
    solvers = [
        link(function(f"solvers.{name}", entry, _SOLVER_KEYS), inputs) for name, entry in entries.items()
    ]
    check = None if study.check is None else link(function("check", study.check), inputs)
    needed = {name for caller in (*solvers, check) if caller for name in caller.needs}
    # An input may be unused because its solver was left out, but not because of a typo.
    unfilled = {name for caller in (*solvers, *inputs.values(), check) if caller for name in caller.unfilled}
    for name in inputs.keys() - needed:
        for close in get_close_matches(name, unfilled - {name}, 1, 0.8):
            raise StudyError(
                f"Nothing takes `inputs.{name}`. Name it `{close}`, like the parameter, or remove it."
            )
    return Functions({name: f for name, f in inputs.items() if name in needed}, solvers, check, entries)
