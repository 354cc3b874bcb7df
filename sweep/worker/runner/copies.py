"""Each function gets its own copy of a value, so that none sees what another has changed."""

import copy
import functools
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePath
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from sweep.code.modules import is_local


def is_immutable(value: object) -> bool:
    if type(value) in (tuple, frozenset):
        return all(map(is_immutable, value))  # type: ignore[call-overload]
    return value is None or isinstance(
        value, int | float | str | bytes | range | PurePath | np.generic | type
    )


def copier(value: Any, otherwise: Callable[[], Any]) -> Callable[[], Any]:
    """A source of copies. For what cannot be copied, such as a generator, `otherwise` supplies the rest."""
    if is_immutable(value):
        return lambda: value
    if isinstance(value, FunctionType) and value.__closure__:  # `deepcopy` would share what it holds.
        with suppress(Exception):
            import cloudpickle

            return functools.partial(pickle.loads, cloudpickle.dumps(value))
        return _first_then(value, otherwise)
    if not hasattr(value, "__deepcopy__"):
        # Many times faster than deepcopy on lists and dicts.
        with suppress(Exception):
            frozen = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
            return _first_then(pickle.loads(frozen), lambda: pickle.loads(frozen))
    try:
        return _first_then(copy.deepcopy(value), lambda: copy.deepcopy(value))
    except Exception:
        return _first_then(value, otherwise)


def fresh_callables(call: Callable[..., Any]) -> Callable[[], Any] | None:
    """Copies of a partial, a bound method or a callable object, which may remember their earlier calls."""
    owner = call.__self__ if isinstance(call, MethodType) else call
    module = sys.modules.get(type(owner).__module__)
    if isinstance(call, functools.partial):
        holds_state = not is_immutable((*call.args, *call.keywords.values())) or bool(
            fresh_callables(call.func)
        )
    else:
        holds_state = not isinstance(owner, type) and module is not None and is_local(module)
    return copier(call, lambda: call) if holds_state else None


def _first_then(first: Any, later: Callable[[], Any]) -> Callable[[], Any]:
    spare = [first]
    return lambda: spare.pop() if spare else later()
