"""Everything that a function reaches: project-local code and constants, and installed packages."""

import copyreg
import ctypes
import enum
import functools
import gc
import hashlib
import os
import re
import sys
from collections.abc import MappingView, Sequence
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec, resolve_name
from pathlib import PurePath
from types import (
    BuiltinFunctionType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
)
from typing import Any

import numpy as np

from sweep.code.commands.command import command
from sweep.code.distributions import version_of
from sweep.code.fingerprint import statements
from sweep.code.fingerprint.classes import has_machinery, members_of, special_members
from sweep.code.fingerprint.syntax import (
    Mentions,
    mentions,
    plain_tree,
    with_annotations,
    wording,
    working_state,
)
from sweep.code.generators import is_global, is_own_generator
from sweep.code.modules import is_local, is_local_file
from sweep.grid.hashing import digest, file_digest
from sweep.grid.plain_levels import is_hydra_container

# Nearly all code calls these, and their releases would otherwise make every stored row stale.
_FOUNDATIONS = ("numpy", "numba")
# What `sweep.command` does with given keys is part of the result format, so a new release re-runs nothing.
_OWN_VERSION = "0.1.0"
_DEEPEST = 60
_OPEN = "..."
# Locks, files, loggers and the like have nothing to compare.
_WITHOUT_CONTENT = {
    "thread",
    "threading",
    "io",
    "logging",
    "weakref",
    "queue",
    "multiprocessing",
    "concurrent",
}
_WITHOUT_CONTENT |= {"contextvars", "abc", "typing", "tempfile"}
_MACHINERY = (GetSetDescriptorType, MemberDescriptorType)


class Reach:
    """Walks from live objects, so that it sees the code that is loaded, in a notebook too.

    `parts` maps a readable name, such as "mine.greedy" or "package scipy", to a digest or a version.
    """

    def __init__(self, folders: Sequence[PurePath]) -> None:
        self._folders = [os.path.join(folder, "") for folder in folders]
        self.parts: dict[str, str] = {}
        self.globals: dict[tuple[str, str], object] = {}  # (module, name) -> value
        self.kernels: dict[tuple[str, str], Any] = {}  # Numba dispatchers
        self.generators: list[Any] = []  # other than the global ones, in the order in which they were met
        self.packages: set[str] = set()  # all that are named, the standard library's too
        self.sizes: dict[tuple[str, str], int] = {}  # of the globals: roughly, the bytes of their data
        self.sealed: dict[str, str] = {}  # what cannot be seen into -> its type
        self.draws_globally = False
        self._name, self._bytes = "", 0  # of the part that is being described
        self._modules: set[str] = set()
        self._state: set[tuple[str, str]] = set()
        self._described: dict[int, tuple[object, object]] = {}
        self._depth = 0
        self.named = Mentions(set(), set(), set(), [], set())  # by all functions so far
        self._passed: dict[str, ModuleType] = {}
        self._classes: list[type] = []
        self._pending: list[tuple[dict[str, Any], str]] = []

    def visit(self, value: object, name: str = "") -> str:
        """A digest of `value` itself. The globals that it names become `parts`."""
        self._name = name
        description = self.describe(value)
        while self._pending or self._follow_indirect():
            scope, name = self._pending.pop(0)
            self._describe_global(scope, name)
        for module, name in self._state:
            self.parts.pop(f"{module}.{name}", None)
            self.globals.pop((module, name), None)
        return description

    def describe(self, value: object) -> str:
        """A digest of `value`, without what it names."""
        return digest(self._describe(value))

    def _describe_global(self, scope: dict[str, Any], name: str) -> None:
        home = str(scope.get("__name__"))
        part = self._name = f"{home}.{name}"
        self._bytes = 0
        self.parts[part] = self.describe(scope[name])
        self.sizes[home, name] = self._bytes
        # What cannot be read is known by the statements that made it.
        module = sys.modules.get(home)
        if part in self.sealed and module and (making := statements.mentioning(name, module)):
            self._add_statements(f"the making of {part}", plain_tree(making), making, scope)

    def _add_statements(self, part: str, tree: object, nodes: list[Any], scope: dict[str, Any]) -> None:
        self.parts[part] = digest(tree)
        names = statements.names_in(nodes)
        self._follow(scope, names, Mentions(names, statements.attributes_in(nodes), set(), [], set()))

    def _add_inside(self, value: object) -> None:
        """More of the present part. It stands apart, so that the part keeps the digest that 0.1.0 gave it."""
        name = f"what {self._name} holds"
        self.parts[name] = digest(self._describe(value), self.parts.get(name))

    def _enter_module(self, name: str) -> None:
        """Its top level, and that of the project's modules that it imports, may change a library's
        settings.
        """
        module = sys.modules.get(name)
        if (
            name in self._modules
            or name == "__main__"
            or type(module) is not ModuleType
            or not is_local(module)
        ):
            return
        self._modules.add(name)
        if settings := statements.settings_of(module):
            self._add_statements(
                f"the settings at the top of {name}", plain_tree(settings), settings, vars(module)
            )
        for other in sorted(statements.imported_by(module)):
            self._enter_module(other)

    def _follow_indirect(self) -> bool:
        """Any function may use a module that is passed around, or the subclasses of a class."""
        if "__subclasses__" in self.named.attributes:
            for kind in self._classes:  # It grows as the subclasses are described.
                children: list[type] = type.__subclasses__(kind)
                for child in filter(_is_current, children):
                    self.parts[f"{child.__module__}.{child.__qualname__}"] = self.describe(child)
        for module in list(self._passed.values()):
            self._follow_module(module, self.named, set(), passed=True)
        return bool(self._pending)

    def _describe(self, value: Any) -> object:
        self._bytes += 8
        if type(value) in (type(None), bool, float, complex):
            return repr(value)
        if type(value) is int:
            return hex(value)
        if type(value) is str or isinstance(value, PurePath):
            self._bytes += len(str(value))
            # Moving the project to another folder changes no result.
            return ["text", _relative(str(value), self._folders)]
        if self._depth and isinstance(value, ModuleType):  # In a container, a closure or a default.
            self._passed[value.__name__] = value
        if id(value) in self._described:
            return self._described[id(value)][1]
        if self._depth > _DEEPEST:
            self.sealed[self._name] = f"nesting deeper than {_DEEPEST}"
            return _OPEN
        self._described[id(value)] = (value, _OPEN)  # Holding the value keeps its id from being reused.
        self._depth += 1
        description = digest(self._describe_object(value))
        self._depth -= 1
        self._described[id(value)] = (value, description)
        return description

    def _describe_object(self, value: Any) -> object:
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, [self._describe(item) for item in value]]
        if kind in (set, frozenset):
            return ["set", sorted(digest(self._describe(item)) for item in value)]
        if kind in (dict, MappingProxyType):
            return ["dict", [[self._describe(key), self._describe(item)] for key, item in value.items()]]
        if kind in (bytes, bytearray):
            self._bytes += len(value)
            return hashlib.sha256(value).hexdigest()
        if kind is np.ndarray and not value.dtype.hasobject:
            self._bytes += value.nbytes
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, ModuleType):
            return self._foreign(value.__name__, "")
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, MethodType):
            return [self._describe(value.__func__), self._describe(value.__self__)]
        if isinstance(value, BuiltinFunctionType):
            if not isinstance(value.__self__, ModuleType | type | None) and not is_global(value.__self__):
                self._add_inside(value.__self__)  # As in `cost = TABLE.get`.
            self.draws_globally |= is_global(value.__self__)
            return self._foreign(value.__module__, value.__qualname__)
        if isinstance(value, staticmethod | classmethod):
            return self._describe(value.__func__)
        if isinstance(value, property):
            return [self._describe(part) for part in (value.fget, value.fset)]
        if isinstance(value, functools.cached_property):
            return self._describe(value.func)
        if isinstance(value, enum.Enum):
            return [self._describe(kind), value.name, self._describe(value.value)]
        if isinstance(value, np.ufunc):  # From `frompyfunc`, it holds a function.
            return [
                value.__name__,
                self._describe([f for f in gc.get_referents(value) if type(f) is FunctionType]),
            ]
        if isinstance(value, ctypes.CDLL):
            return file_digest(value._name) if os.path.isfile(value._name or "") else value._name
        return self._instance(value)

    def _instance(self, value: Any) -> object:
        kind = type(value)
        attributes = getattr(value, "__dict__", {})
        if kind.__module__.startswith("numba.") and "py_func" in attributes:
            self.kernels[value.py_func.__module__, value.py_func.__qualname__] = value
            options = {name: repr(option) for name, option in value.targetoptions.items()}
            return [self._describe(value.py_func), options]
        if "__wrapped__" in attributes and not self._is_own(kind):  # lru_cache, numba.vectorize and the like
            return self._describe(attributes["__wrapped__"])
        # `from random import randint` is a method of a generator that is seeded anew in each process.
        if value is os.environ or is_global(value):
            self.draws_globally |= is_global(value)
            return kind.__name__
        if is_own_generator(value):  # Each task seeds it anew, so its state decides nothing.
            self.generators.append(value)
            return kind.__name__
        # A part of an application's config holds all the rest, and that holds the time of the launch.
        if is_hydra_container(value) and (value._get_parent() is not None or value._metadata.resolver_cache):
            with suppress(Exception):  # Then what cannot be resolved counts as it is written.
                return self._describe(sys.modules["omegaconf"].OmegaConf.to_container(value, resolve=True))
            return repr(value)
        if isinstance(value, command):
            return self._command(value)
        try:
            recipe = value.__reduce_ex__(4)
            if isinstance(recipe, str):
                return self._foreign(getattr(value, "__module__", None), recipe)
            # What pickle would store: arguments, state, list items and dict items.
            state = [*recipe[1:3], *(list(items or ()) for items in recipe[3:5])]
        except Exception:
            state = [attributes] if self._is_own(kind) else []
            self._look_inside(value)
        return [self._describe(kind), self._describe(state)]

    def _command(self, value: command) -> object:
        """The digest that 0.1.0 gave it, which left the patterns to the settings."""
        for pattern in value.identity()["_patterns"].values():
            self._described[id(pattern)] = pattern, digest([self._describe(re.Pattern), self._describe([])])
        return [self._describe(command), self._describe([(command,), value.identity(), [], []])]

    def _look_inside(self, value: Any) -> None:
        """An object that pickle cannot ask for its content."""
        kind = type(value)
        if statements.home_of(value) in _WITHOUT_CONTENT or kind in _MACHINERY:
            return
        if kind in copyreg.dispatch_table:
            self._add_inside(copyreg.dispatch_table[kind](value)[1:])
        elif isinstance(value, MappingView):
            self._add_inside(list(value))  # type: ignore[call-overload]
        elif not self._is_own(kind):
            self.sealed[self._name] = f"a {kind.__name__}"

    def _is_own(self, kind: type) -> bool:
        module = sys.modules.get(kind.__module__)
        return module is None or is_local(module)

    def _class(self, kind: type) -> object:
        if not self._is_own(kind):
            return self._foreign(kind.__module__, kind.__qualname__)
        self._classes.append(kind)
        module = sys.modules.get(kind.__module__)
        if special := special_members(kind):
            self._add_inside(special)
        if has_machinery(kind) and module and (nodes := statements.class_statements(kind, module)):
            self._add_statements(
                f"the class {kind.__module__}.{kind.__name__}", with_annotations(nodes), nodes, vars(module)
            )
        members = {name: self._describe(member) for name, member in members_of(kind).items()}
        return [kind.__qualname__, self._describe([*kind.__bases__, type(kind)]), members]

    def _is_content(self, cell: object) -> bool:
        return type(cell) in (list, tuple, dict, set, np.ndarray) or self._is_own(type(cell))

    def _function(self, function: FunctionType) -> object:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # An empty cell.
                cells.append(cell.cell_contents)
        if not is_local_file(function.__code__.co_filename):
            # An installed decorator may wrap the user's function, or hold the settings of a factory.
            held = [cell for cell in cells if isinstance(cell, FunctionType | int | float | str)]
            name = self._foreign(function.__globals__.get("__name__"), function.__code__.co_qualname)
            importable = function.__globals__.get(function.__name__) is function or "__wrapped__" in vars(
                function
            )
            if rest := [] if importable else [cell for cell in cells if self._is_content(cell)]:
                self._add_inside(rest)
            # `singledispatch` keeps its functions in a registry.
            return [name, self._describe([*map(vars(function).get, ("__wrapped__", "registry")), held])]
        scope, named = function.__globals__, mentions(function.__code__)
        self._state |= {(str(scope.get("__name__")), name) for name in working_state(function)}
        self._follow(scope, named.globals, named, everything="globals" in named.globals)
        self._follow_imports(scope, named)
        self._enter_module(str(scope.get("__name__")))
        self.draws_globally |= _draws_globally(named, scope)
        self.named.globals.update(named.globals)
        self.named.attributes.update(named.attributes)
        attributes = {name: value for name, value in vars(function).items() if not name.startswith("__")}
        bound = [function.__defaults__, function.__kwdefaults__, cells, attributes]
        return [wording(function), self._describe(bound)]

    def _follow(
        self,
        scope: dict[str, Any],
        names: set[str],
        named: Mentions,
        everything: bool = False,
        entered: set[str] | None = None,
    ) -> None:
        for name in sorted(scope if everything else names & scope.keys()):
            if name.startswith("__") and name.endswith("__"):
                continue
            self._follow_module(scope[name], named, entered or set())
            if name in named.passed and isinstance(scope[name], ModuleType):
                self._passed[scope[name].__name__] = scope[name]
            if (place := (str(scope.get("__name__")), name)) not in self.globals and place not in self._state:
                self.globals[place] = scope[name]
                self._pending.append((scope, name))

    def _follow_module(
        self, module: object, named: Mentions, entered: set[str], passed: bool = False
    ) -> None:
        """Of a local module, a function reaches the attributes that it names."""
        if isinstance(module, ModuleType) and module.__name__ not in entered and is_local(module):
            for lazy in named.attributes.intersection(vars(module).get("__all__", ())):
                getattr(module, lazy, None)
            by_text = not named.globals.isdisjoint(("getattr", "vars"))
            unknown = passed and (by_text or named.attributes.isdisjoint(vars(module)))
            self._follow(vars(module), named.attributes, named, unknown, entered | {module.__name__})

    def _follow_imports(self, scope: dict[str, Any], named: Mentions) -> None:
        for name, level, members in named.imports:
            # An import that fails here will fail in the task too, with a row that says why.
            with suppress(Exception):
                name = resolve_name("." * level + name, scope.get("__package__"))
                top = name.partition(".")[0]
                spec = find_spec(top)
                places = (
                    [spec.origin] if spec and spec.has_location else spec and spec.submodule_search_locations
                )
                if not any(is_local_file(str(place)) for place in places or ()):
                    self._foreign(top, "")
                    continue
                __import__(name, fromlist=members)
                for module in {name, name if members else top}:
                    self._follow_module(import_module(module), named, set(), passed=True)

    def _foreign(self, module_name: str | None, name: str) -> object:
        """Something whose code is not read: its package's version or its binary stands for it."""
        module = sys.modules.get(module_name or "")
        top = (module_name or "").partition(".")[0]
        if module is not None and is_local(module):
            path = vars(module).get("__file__")
            if path and not path.endswith(".py") and os.path.isfile(path):
                self.parts[f"binary {module_name}"] = file_digest(path)
            return [module_name, name]
        self.packages.add(top.lstrip("_"))
        if top not in _FOUNDATIONS and (version := _OWN_VERSION if top == "sweep" else version_of(top)):
            self.parts[f"package {top}"] = version
        # Only the top-level name, since libraries move things between their private modules.
        return [top.lstrip("_"), name]


def _is_current(kind: type) -> bool:
    """A class from before its module was edited lingers until it is collected."""
    return getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind


def _draws_globally(named: Mentions, scope: dict[str, Any]) -> bool:
    """Whether a function calls the likes of `np.random.rand`, and seeds neither global generator itself."""
    methods = set()
    for name, *attributes in named.chains:
        value = scope.get(name)
        for attribute in attributes:
            value = vars(value).get(attribute) if isinstance(value, ModuleType) else None
        if attributes[-1:] == ["seed"] or is_global(
            getattr(value, "__self__", None) if callable(value) else None
        ):
            methods.add((attributes or [name])[-1])
    return bool(methods) and "seed" not in methods


def _relative(text: str, folders: list[str]) -> str:
    inside = next((folder for folder in folders if f"{text}/".startswith(folder)), None)
    return text if inside is None else f"<project>/{text[len(inside) :]}"
