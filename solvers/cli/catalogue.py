"""The methods that the command offers: every public function of a family that solves its `jobs`."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from typing import Any, get_type_hints

from solvers.errors import DataError
from solvers.schedule import Bound, Schedule

# What each problem has besides processing times, in the words of `solvers.jobs.require`.
FEATURES = {
    "flowtime": ("release",),
    "weighted": ("release", "weight"),
    "tardiness": ("release", "weight", "due"),
    "due_date": ("weight",),
    "parallel_due_date": ("machines",),
    "priority": ("priority", "machines"),
    "labour": (),
}
# These serve studies and other methods.
_HELPERS = ("relax", "v_shaped")


@dataclass(frozen=True)
class Method:
    family: str
    name: str  # FAMILY.NAME
    function: Callable[..., Any]
    is_bound: bool

    @property
    def guarantee(self) -> str:
        return " ".join((inspect.getdoc(self.function) or "").split("\n\n")[0].split())


def methods_of(family: str) -> dict[str, Method]:
    module = import_module(f"solvers.{family}")
    methods = {}
    for name in module.__all__:
        function = getattr(module, name)
        if name in _HELPERS or not inspect.isfunction(function):
            continue
        result = get_type_hints(function).get("return")
        if inspect.isclass(result) and issubclass(result, Schedule | Bound):
            methods[name] = Method(family, f"{family}.{name}", function, issubclass(result, Bound))
    return methods


def find_method(wanted: str) -> Method:
    family, _, name = wanted.partition(".")
    if family in FEATURES and name in (methods := methods_of(family)):
        return methods[name]
    known = [method.name for family in FEATURES for method in methods_of(family).values()]
    close = [name for name in known if wanted.lower() in name.split(".")] or get_close_matches(
        wanted, known, 1
    )
    guess = f" Did you mean {' or '.join(close)}?" if close else ""
    raise DataError(f"There is no method {wanted!r}.{guess} `python -m solvers` lists them all.")


def listing(width: int) -> str:
    """The methods by problem, with their guarantees."""
    families = {family: methods_of(family).values() for family in FEATURES}
    margin = 4 + max(len(method.name) for methods in families.values() for method in methods)
    lines = []
    for family, methods in families.items():
        lines += textwrap.wrap(str(import_module(f"solvers.{family}").__doc__), width)
        for method in methods:
            text = ("(bound only) " if method.is_bound else "") + method.guarantee
            name = f"  {method.name}".ljust(margin)
            lines += textwrap.wrap(text, max(width, 70), initial_indent=name, subsequent_indent=" " * margin)
        lines.append("")
    return "\n".join(lines)
