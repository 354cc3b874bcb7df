"""Globals of the project's modules whose values on a worker must be the driver's.

Importing a module again may give another value: it was read from a file, or a script has set it since.
"""

import enum
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module
from operator import attrgetter
from pathlib import PurePath
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from sweep.code.fingerprint.kernel_cache import Place
from sweep.code.fingerprint.reach import Reach
from sweep.code.generators import GENERATORS
from sweep.code.mirror import mirror_root
from sweep.code.modules import is_local, local_modules, was_loaded_before

Carried = dict[Place, tuple[str, bytes | None]]  # a digest, and the pickled value if it is sent

# What only the import of a module has made is sent up to this size. Beyond it, a worker compares digests.
LARGE = 2**24
_LARGEST = 10**9


def carry(reached: dict[Place, object], dumps: Callable[[object], bytes]) -> Carried:
    carried, modules = {}, local_modules()
    for place, value in _with_members(reached):
        settable = was_loaded_before(place[0]) and not isinstance(value, (ModuleType, *GENERATORS))
        if place[0] in modules and (settable or _is_data(value)):
            data = None
            with suppress(Exception):  # What cannot be pickled, each worker makes itself.
                data = dumps(value) if settable or getattr(value, "nbytes", 0) <= LARGE else None
            carried[place] = (
                _digest(value),
                data if len(data or b"") <= (_LARGEST if settable else LARGE) else None,
            )
    return carried


def restore(carried: Carried) -> list[str]:
    """Returns the names of the globals that differ from the driver's and were not sent."""
    differing = []
    for (module, path), (wanted, data) in carried.items():
        outer, _, name = path.rpartition(".")
        try:
            owner = attrgetter(outer)(import_module(module)) if outer else import_module(module)
        except (ImportError, AttributeError):  # Then its functions came by value, with their globals.
            continue
        own: Any = vars(owner).get(name)
        if name in vars(owner) and _digest(own) == wanted:
            continue
        if mirror_root() and mirror_root() in repr(own):  # A path that was made from __file__.
            continue
        if data is None:
            differing.append(f"{module}.{path}")
            continue
        value: Any = pickle.loads(data)
        # In place, since a default argument or another module may hold the same object.
        alike = type(own) is type(value)
        if alike and isinstance(own, dict | set):
            own.clear()
            own.update(value)
        elif alike and isinstance(own, list):
            own[:] = value
        elif alike and _is_own_object(own):
            vars(own).update(vars(value))
        else:
            setattr(owner, name, value)
    return differing


def _with_members(reached: dict[Place, object]) -> Iterator[tuple[Place, object]]:
    for (module, name), value in reached.items():
        yield (module, name), value
        if isinstance(value, type | FunctionType) and _is_own(value) and not isinstance(value, enum.EnumType):
            for member, inner in vars(value).items():
                is_descriptor = hasattr(type(inner), "__get__") and not isinstance(inner, FunctionType)
                if not member.startswith("_") and not is_descriptor:
                    yield (module, f"{name}.{member}"), inner


def _digest(value: Any) -> str:
    """What can be imported is known by its name, since the worker has the same text."""
    with suppress(Exception):
        if (
            attrgetter(value.__qualname__)(import_module(value.__module__)) is value
            and value.__module__ != "__main__"
        ):
            return f"{value.__module__}.{value.__qualname__}"
    return Reach(()).describe(value)


def _is_own(definition: Any) -> bool:
    with suppress(ImportError, AttributeError, ValueError):
        return is_local(import_module(definition.__module__))
    return False


def _is_own_object(value: object) -> bool:
    return _is_own(type(value)) and hasattr(value, "__dict__") and not isinstance(value, enum.Enum | type)


def _is_data(value: Any, depth: int = 0) -> bool:
    if type(value) in (list, tuple, set, frozenset, dict):
        items = value.items() if type(value) is dict else value
        return depth < 10 and all(_is_data(item, depth + 1) for item in items)
    if type(value) is np.ndarray:
        return not value.dtype.hasobject
    return type(value) in (type(None), bool, int, float, str, bytes) or isinstance(
        value, PurePath | np.number
    )
