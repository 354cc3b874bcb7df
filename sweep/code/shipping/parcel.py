"""Carrying a study's functions to a worker exactly as the driver fingerprinted them."""

import functools
import io
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from typing import Any

import cloudpickle

from sweep.code.modules import (
    ModuleText,
    TextFinder,
    changed_since_start,
    fixed_source,
    local_modules,
    local_path,
    snapshot,
)
from sweep.code.shipping.mirror import mirrored
from sweep.code.shipping.module_globals import Carried, Place, carry, restore
from sweep.errors import StudyError, first_line

_CACHED: Any = type(functools.cache(abs))


@dataclass(frozen=True)
class Parcel:
    content: bytes
    texts: dict[str, ModuleText]
    carried: Carried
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
        of_script = {name: value for (module, name), value in reached.items() if module == "__main__"}
        data = _dumps((content, {name: value for name, value in of_script.items() if callable(value)}))
        carried = carry(reached, _dumps)
    except Exception as error:
        raise StudyError(
            f"The study's functions cannot be sent to workers: {first_line(error)}. Create that object "
            "inside the function, move the function to a module, or use engine=inline."
        ) from error
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return Parcel(data, snapshot(), carried, kernel_keys, local_path())


def unpack(parcel: Parcel) -> Any:
    sys.path[:0] = map(mirrored, parcel.path)
    sys.meta_path.insert(0, TextFinder({name: _mirrored(text) for name, text in parcel.texts.items()}))
    content, of_script = pickle.loads(parcel.content)
    vars(sys.modules["__main__"]).update(of_script)  # Where pickle looks for them, if a solver forks a pool.
    restore(parcel.carried)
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


def _dumps(value: object) -> bytes:
    buffer = io.BytesIO()
    _Pickler(buffer).dump(value)
    return buffer.getvalue()


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**parameters)(function)


def _is_importable(value: object, module: str, name: str) -> bool:
    with suppress(AttributeError, ImportError):
        by_value = module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()
        return not by_value and _look_up(module, name) is value
    return False


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Numba pickles a kernel by value, which loses its disk cache.
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            module, name = value.py_func.__module__, value.py_func.__qualname__
            if _is_importable(value, module, name):
                return _look_up, (module, name)
        # And a cached function goes by name, even if no worker can import it.
        if type(value) is _CACHED and not _is_importable(value, value.__module__, value.__qualname__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)
