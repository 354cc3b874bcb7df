"""Settings of the interpreter and its libraries, which a script may change before it runs a study."""

import decimal
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np

# Those of the run itself, and of the node that a worker is on.
_OWN_VARIABLES = ("RAY_", "SWEEP_", "SLURM_", "CUDA_VISIBLE_DEVICES", "KMP_")


@dataclass(frozen=True)
class Setting:
    package: str  # the setting exists once this is imported
    read: Callable[[Any], Any]  # from the package
    write: Callable[[Any, Any], object]
    usual: Any = (
        None  # a setting that has this changes results, and any other value is part of their identity
    )


def _decimal_context(context: decimal.Context) -> list[Any]:
    traps = sorted(signal.__name__ for signal, on in context.traps.items() if on)
    return [
        context.prec,
        context.rounding,
        context.Emin,
        context.Emax,
        context.capitals,
        context.clamp,
        traps,
    ]


def _set_decimal(module: Any, value: list[Any]) -> None:
    decimal.setcontext(module.Context(*value[:6], traps=[getattr(module, name) for name in value[6]]))


def _log_levels(module: Any) -> tuple[dict[str, int], str | None]:
    """The loggers' levels, and the format of the first handler. A worker's handler writes to its output."""
    loggers = {"root": logging.root, **logging.root.manager.loggerDict}
    levels = {name: x.level for name, x in loggers.items() if isinstance(x, logging.Logger) and x.level}
    formats = [getattr(handler.formatter, "_fmt", None) or "%(message)s" for handler in logging.root.handlers]
    return levels, next((text for text in formats if "%(" in text), None)


def _set_log_levels(module: Any, value: tuple[dict[str, int], str | None]) -> None:
    if value[1]:
        logging.basicConfig(format=value[1])
    for name, level in value[0].items():
        logging.getLogger(name).setLevel(level)


def _filters(module: Any) -> list[Any]:
    """Those whose category a worker has without importing anything."""
    return [entry for entry in warnings.filters if entry[2].__module__ == "builtins"]


def _set_filters(module: Any, entries: list[Any]) -> None:
    warnings.filters[:0] = entries  # type: ignore[index]
    warnings.simplefilter("default", append=True)  # This also drops what Python remembers of the old filters.


def _new_variables(module: Any) -> dict[str, str]:
    import psutil

    try:
        at_start = psutil.Process().environ() or dict(os.environ)
    except psutil.Error:
        return {}
    return {k: v for k, v in os.environ.items() if at_start.get(k) != v and not k.startswith(_OWN_VARIABLES)}


_NUMPY_ERRORS = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}
_SETTINGS = {
    "decimal context": Setting(
        "decimal",
        lambda m: _decimal_context(m.getcontext()),
        _set_decimal,
        _decimal_context(decimal.Context()),
    ),
    "NumPy error handling": Setting(
        "numpy", lambda m: np.geterr(), lambda m, v: np.seterr(**v), _NUMPY_ERRORS
    ),
    "mpmath precision": Setting("mpmath", lambda m: m.mp.prec, lambda m, v: setattr(m.mp, "prec", v), 53),
    "PyTorch default type": Setting(
        "torch",
        lambda m: str(m.get_default_dtype()).removeprefix("torch."),
        lambda m, v: m.set_default_dtype(getattr(m, v)),
        "float32",
    ),
    "scikit-learn": Setting("sklearn", lambda m: m.get_config(), lambda m, v: m.set_config(**v)),
    "recursion": Setting("sys", lambda m: sys.getrecursionlimit(), lambda m, v: sys.setrecursionlimit(v)),
    "digits": Setting(
        "sys", lambda m: sys.get_int_max_str_digits(), lambda m, v: sys.set_int_max_str_digits(v)
    ),
    "logging": Setting("logging", _log_levels, _set_log_levels),
    "warnings": Setting("warnings", _filters, _set_filters),
    "environment": Setting("os", _new_variables, lambda m, v: os.environ.update(v)),
}
# The packages whose settings a worker gets.
SENT = {setting.package for setting in _SETTINGS.values()}


def unusual_settings() -> dict[str, Any]:
    """Those that change results."""
    found = _read([name for name, setting in _SETTINGS.items() if setting.usual is not None])
    return {name: value for name, value in found.items() if value != _SETTINGS[name].usual}


def settings_for_workers(packages: set[str]) -> dict[str, Any]:
    """A library that the study does not name is not imported just to be told its settings."""
    plain = sys.stdlib_module_names | packages
    return (
        _read([n for n, s in _SETTINGS.items() if s.usual is None and s.package in plain])
        | unusual_settings()
    )


def apply_settings(settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        with suppress(ImportError):
            _SETTINGS[name].write(import_module(_SETTINGS[name].package), value)


@contextmanager
def settings_restored() -> Iterator[None]:
    """What a call sets in this process must not count as a setting of the next run."""
    names = [name for name, setting in _SETTINGS.items() if setting.usual is not None]
    before = _read(names)
    try:
        yield
    finally:
        apply_settings({name: before.get(name, _SETTINGS[name].usual) for name in _read(names)})


def _read(names: list[str]) -> dict[str, Any]:
    return {n: _SETTINGS[n].read(module) for n in names if (module := sys.modules.get(_SETTINGS[n].package))}
