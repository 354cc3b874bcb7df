"""Carrying a study's functions to a worker exactly as the driver fingerprinted them."""

import io
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from pathlib import PurePath
from typing import Any

import cloudpickle
import numpy as np

from sweep.errors import StudyError, first_line
from sweep.study.code.mirror import mirror_root, mirrored
from sweep.study.code.modules import (
    ModuleText,
    TextFinder,
    changed_since_start,
    fixed_source,
    is_local_file,
    local_modules,
    snapshot,
)

Place = tuple[str, str]  # module, name

_LARGEST_CONSTANT = 2**24


@dataclass(frozen=True)
class Parcel:
    content: bytes
    texts: dict[str, ModuleText]
    constants: dict[Place, bytes]
    kernel_keys: dict[Place, str]
    path: list[str]


def pack(content: object, reached: dict[Place, object], kernel_keys: dict[Place, str]) -> Parcel:
    """`reached` holds the globals that the functions in `content` read."""
    modules = local_modules()
    # A module that was imported before an edit no longer matches its file, so it travels by value.
    by_value = [
        module
        for name, module in modules.items()
        if fixed_source(module) is None
        and changed_since_start(vars(module).get("__file__") or "")
        and name not in cloudpickle.list_registry_pickle_by_value()
        and name.partition(".")[0] != "__mp_main__"
        and not hasattr(module, "__path__")
    ]
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        buffer = io.BytesIO()
        _Pickler(buffer).dump(content)
    except Exception as error:
        raise StudyError(
            f"The study's functions cannot be sent to workers: {first_line(error)}. Create that object "
            "inside the function, move the function to a module, or use engine=inline."
        ) from error
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    # Importing again might give a constant another value: it was set in a notebook, or read from a file.
    pickled = {
        at: pickle.dumps(value) for at, value in reached.items() if at[0] in modules and _is_data(value)
    }
    constants = {at: data for at, data in pickled.items() if len(data) <= _LARGEST_CONSTANT}
    path = [entry for entry in sys.path if entry and is_local_file(entry)]
    return Parcel(buffer.getvalue(), snapshot(), constants, kernel_keys, path)


def unpack(parcel: Parcel) -> Any:
    sys.path[:0] = map(mirrored, parcel.path)
    sys.meta_path.insert(0, TextFinder({name: _mirrored(text) for name, text in parcel.texts.items()}))
    content = pickle.loads(parcel.content)
    for (module, name), data in parcel.constants.items():
        scope = vars(import_module(module))
        if mirror_root() and mirror_root() in repr(scope.get(name)):  # A path that was made from __file__.
            continue
        if not _is_data(scope.get(name)) or pickle.dumps(scope.get(name)) != data:
            scope[name] = pickle.loads(data)
    key_kernel_caches(parcel.kernel_keys)
    return content


def _mirrored(text: ModuleText) -> ModuleText:
    return ModuleText(
        text.path and mirrored(text.path), text.source, text.search and [*map(mirrored, text.search)]
    )


def key_kernel_caches(keys: dict[Place, str]) -> None:
    """Make Numba's disk cache depend on all that a kernel reaches.

    By itself it watches only the kernel's own file, and would run the old version of a helper in another.
    """
    for (module, name), key in keys.items():
        with suppress(AttributeError, ImportError):  # Not cached on disk, or not a module-level kernel.
            cache = _look_up(module, name)._cache
            cache._index_key = _with_key(type(cache)._index_key.__get__(cache), key)


def _with_key(index_key: Callable[..., tuple[object, ...]], key: str) -> Callable[..., tuple[object, ...]]:
    return lambda *arguments: (*index_key(*arguments), key)


def _look_up(module: str, name: str) -> Any:
    return attrgetter(name)(import_module(module))


def _is_data(value: Any, depth: int = 0) -> bool:
    if type(value) in (list, tuple, set, frozenset, dict):
        items = value.items() if type(value) is dict else value
        return depth < 10 and all(_is_data(item, depth + 1) for item in items)
    if type(value) is np.ndarray:
        return not value.dtype.hasobject
    return type(value) in (type(None), bool, int, float, str, bytes) or isinstance(
        value, PurePath | np.number
    )


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Numba pickles a kernel by value, which loses its disk cache.
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            module, name = value.py_func.__module__, value.py_func.__qualname__
            importable = module != "__main__" and module not in cloudpickle.list_registry_pickle_by_value()
            with suppress(AttributeError, ImportError):
                if importable and _look_up(module, name) is value:
                    return _look_up, (module, name)
        return super().reducer_override(value)
