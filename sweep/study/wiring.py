"""One rule wires a study: a function receives what its signature names."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from sweep.code.targets import resolve
from sweep.config.entries import SOLVER_KEYS, Entry
from sweep.config.limits import Limits
from sweep.errors import StudyError, suggest

_KIND = inspect.Parameter


@dataclass(frozen=True)
class Function:
    key: str  # in the study, such as "solvers.greedy"
    call: Callable[..., Any]
    fixed: dict[str, Any]
    limits: Limits
    factors: tuple[str, ...]
    inputs: tuple[str, ...]
    extras: tuple[str, ...]  # out of "rng", "replicate" and "result"
    required: tuple[str, ...]  # parameters without a default
    positional: dict[str, Any]  # parameters that cannot be passed by name, with their defaults
    unfilled: tuple[str, ...]  # parameters that are left at their defaults
    needs: tuple[str, ...] = ()  # every input, also those of its inputs
    reach: tuple[str, ...] = ()  # every factor, also those of its inputs

    @property
    def name(self) -> str:
        return self.key.partition(".")[2] or self.key


def wire(
    entry: Entry, folders: Sequence[Path], factors: Collection[str], inputs: Collection[str]
) -> Function:
    key, (call, fixed) = entry.key, resolve(entry.key, entry.target, folders)
    try:
        parameters = list(inspect.signature(call).parameters.values())
    except (TypeError, ValueError):
        raise StudyError(f"`{key}` has no signature to read. Wrap it in a plain Python function.") from None
    named = {p.name: p for p in parameters if p.kind not in (_KIND.VAR_POSITIONAL, _KIND.VAR_KEYWORD)}
    takes_all = any(p.kind is _KIND.VAR_KEYWORD for p in parameters)
    for name in fixed:
        if name not in named and not takes_all:
            known = [*named, *(SOLVER_KEYS if key.startswith("solvers.") else ())]
            raise StudyError(f"`{key}.{name}` is no parameter of its function. {suggest(name, known)}")
    settled = {*fixed, *(call.keywords if isinstance(call, functools.partial) else ())}
    wanted = [name for name in named if name not in settled]
    # An input may share its name with an optional parameter of its own function.
    inputs = [name for name in inputs if key != f"inputs.{name}"]
    extras = ("rng", "replicate", "result") if key == "check" else ("rng", "replicate")
    unfilled = [name for name in wanted if name not in (*factors, *inputs, *extras)]
    for name in unfilled:
        if named[name].default is _KIND.empty:
            raise StudyError(
                f"`{key}` takes `{name}`, which nothing supplies. Add it to `factors` or `inputs`, or set "
                f"`{key}.{name}`. {suggest(name, [*factors, *inputs, *extras])}"
            )
    if key == "check" and "result" not in wanted:
        raise StudyError("`check` must have a parameter named `result`, which receives the solver's answer.")
    return Function(
        key,
        call,
        fixed,
        entry.limits,
        factors=tuple(name for name in factors if name in wanted or (takes_all and name not in settled)),
        inputs=tuple(name for name in wanted if name in inputs),
        extras=tuple(name for name in wanted if name in extras),
        required=tuple(name for name in wanted if named[name].default is _KIND.empty),
        positional={name: p.default for name, p in named.items() if p.kind is _KIND.POSITIONAL_ONLY},
        unfilled=tuple(unfilled),
    )


def link_inputs(inputs: Mapping[str, Function]) -> dict[str, Function]:
    """The inputs in an order in which they can be built, each with its `needs` and `reach`."""
    try:
        order = list(TopologicalSorter({name: f.inputs for name, f in inputs.items()}).static_order())
    except CycleError as error:
        raise StudyError(f"`inputs` go round in a circle: {' -> '.join(error.args[1])}. Break it.") from None
    linked: dict[str, Function] = {}
    for name in order:
        linked[name] = link(inputs[name], linked)
    return linked


def link(function: Function, inputs: Mapping[str, Function]) -> Function:
    needs = {name for direct in function.inputs for name in (direct, *inputs[direct].needs)}
    reach = {*function.factors, *(factor for name in needs for factor in inputs[name].factors)}
    return replace(
        function, needs=tuple(name for name in inputs if name in needs), reach=tuple(sorted(reach))
    )
