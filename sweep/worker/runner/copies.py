"""Each function gets its own copy of a value, so that none sees what another has changed."""

import copy
import functools
import io
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePath
from types import FunctionType, MethodType
from typing import Any

import cloudpickle
import numpy as np

from sweep.code.generators import GENERATORS, by_reference, global_generator, is_own_generator
from sweep.code.modules import is_local

_GLOBAL = [global_generator(name) for name in ("random", "numpy.random")]


def is_immutable(value: object) -> bool:
    if type(value) in (tuple, frozenset):
        return all(map(is_immutable, value))  # type: ignore[call-overload]
    return value is None or isinstance(
        value, int | float | str | bytes | range | PurePath | np.generic | type
    )


def copier(
    value: Any, otherwise: Callable[[], Any], generators: list[Any] | None = None
) -> Callable[[], Any]:
    """A source of copies. For what cannot be copied, such as an iterator, `otherwise` supplies the rest.

    The random generators inside `value` are added to `generators`. A copy shares the global ones.
    """
    found = [] if generators is None else generators
    if is_immutable(value):
        return lambda: value
    if isinstance(value, FunctionType) and value.__closure__:  # `deepcopy` would share what it holds.
        with suppress(Exception):
            return functools.partial(pickle.loads, _frozen(_ClosurePickler, value, found))
        return _first_then(value, otherwise)
    if not hasattr(value, "__deepcopy__"):
        # Many times faster than deepcopy on lists and dicts.
        with suppress(Exception):
            frozen = _frozen(_Pickler, value, found)
            return _first_then(pickle.loads(frozen), lambda: pickle.loads(frozen))
    try:
        first = _deep_copy(value, found)
    except Exception:
        return _first_then(value, otherwise)
    return (lambda: value) if first is value else _first_then(first, lambda: _deep_copy(value, []))


def holds_state(call: Callable[..., Any]) -> bool:
    """A partial, a bound method or a callable object may remember its earlier calls."""
    if isinstance(call, functools.partial):
        return not is_immutable((*call.args, *call.keywords.values())) or holds_state(call.func)
    owner = call.__self__ if isinstance(call, MethodType) else call
    module = sys.modules.get(type(owner).__module__)
    return not isinstance(owner, type) and module is not None and is_local(module)


class _Pickler(pickle.Pickler):
    generators: list[Any]

    def reducer_override(self, value: Any) -> Any:
        return _noting(value, self.generators)


class _ClosurePickler(cloudpickle.Pickler):
    generators: list[Any]

    def reducer_override(self, value: Any) -> Any:
        return (
            _noting(value, self.generators)
            if isinstance(value, GENERATORS)
            else super().reducer_override(value)
        )


def _noting(value: object, generators: list[Any]) -> Any:
    if isinstance(value, GENERATORS) and is_own_generator(value):
        generators.append(value)
    return by_reference(value)


def _frozen(kind: Any, value: object, generators: list[Any]) -> bytes:
    pickler = kind(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.generators = []
    pickler.dump(value)
    generators += pickler.generators
    return buffer.getvalue()


def _deep_copy(value: object, generators: list[Any]) -> Any:
    memo: dict[int, Any] = {id(generator): generator for generator in _GLOBAL}
    copied = copy.deepcopy(value, memo)
    generators += filter(is_own_generator, memo.get(id(memo), ()))  # There it keeps the originals alive.
    return copied


def _first_then(first: Any, later: Callable[[], Any]) -> Callable[[], Any]:
    spare = [first]
    return lambda: spare.pop() if spare else later()
