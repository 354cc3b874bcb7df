"""Carrying a study's functions to a worker exactly as the driver fingerprinted them."""

import functools
import io
import marshal
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from operator import attrgetter
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from sweep.code.fingerprint.kernel_cache import Place
from sweep.code.generators import by_reference, is_global
from sweep.code.mirror import mirrored
from sweep.code.modules import (
    ModuleText,
    TextFinder,
    changed_since_start,
    fixed_source,
    local_modules,
    local_path,
    snapshot,
)
from sweep.code.shipping.interpreter import apply_settings, settings_for_workers
from sweep.code.shipping.module_globals import Carried, carry, restore
from sweep.errors import StudyError, first_line

_CACHED: Any = type(functools.cache(abs))


@dataclass(frozen=True)
class Parcel:
    content: bytes
    texts: dict[str, ModuleText]
    carried: Carried
    kernel_keys: dict[Place, str]
    path: list[str]
    settings: dict[str, Any]
    script: list[str]  # its path and arguments, if functions come from one


def pack(
    content: object, reached: dict[Place, object], kernel_keys: dict[Place, str], packages: set[str]
) -> Parcel:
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
    script = vars(sys.modules["__main__"]).get("__file__") if of_script else None
    arguments = [os.path.abspath(script), *sys.argv[1:]] if script else []
    return Parcel(
        data, snapshot(), carried, kernel_keys, local_path(), settings_for_workers(packages), arguments
    )


def unpack(parcel: Parcel) -> tuple[Any, list[str]]:
    """The content, and warnings."""
    sys.path[:0] = map(mirrored, parcel.path)
    sys.meta_path.insert(0, TextFinder({name: _mirrored(text) for name, text in parcel.texts.items()}))
    apply_settings({"environment": parcel.settings["environment"]})  # Modules may read it as they load.
    content, of_script = pickle.loads(parcel.content)
    vars(sys.modules["__main__"]).update(of_script)  # Where pickle looks for them, if a solver starts a pool.
    if parcel.script:  # A spawned process imports the script to find them.
        sys.argv[:], sys.modules["__main__"].__file__ = parcel.script, mirrored(parcel.script[0])
    differing = restore(parcel.carried)
    apply_settings(parcel.settings)
    return content, [
        f"`{name}` has another value on the workers than here, and cannot be sent: "
        "it cannot be pickled, or is "
        "too large. Make it in an input, or use engine=inline."
        for name in differing
    ]


def _mirrored(text: ModuleText) -> ModuleText:
    return ModuleText(
        text.path and mirrored(text.path), text.source, text.search and [*map(mirrored, text.search)]
    )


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
        if is_global(value):
            return by_reference(value)
        if type(value) is CodeType:  # Some releases of cloudpickle drop its file name, which tracebacks need.
            return marshal.loads, (marshal.dumps(value),)
        # A module may have a class of its own, as mpmath has, which cloudpickle does not know.
        if isinstance(value, ModuleType) and type(value) is not ModuleType:
            return import_module, (value.__name__,)
        # Numba pickles a kernel by value, which loses its disk cache.
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            module, name = value.py_func.__module__, value.py_func.__qualname__
            if _is_importable(value, module, name):
                return _look_up, (module, name)
        # And a cached function goes by name, even if no worker can import it.
        if type(value) is _CACHED and not _is_importable(value, value.__module__, value.__qualname__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)
