"""Each function gets its own copy of a value, so that none sees what another has changed."""

import copy
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import PurePath
from typing import Any

import numpy as np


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
    if not hasattr(value, "__deepcopy__"):
        # Many times faster than deepcopy on lists and dicts.
        with suppress(Exception):
            frozen = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
            return _first_then(pickle.loads(frozen), lambda: pickle.loads(frozen))
    try:
        return _first_then(copy.deepcopy(value), lambda: copy.deepcopy(value))
    except Exception:
        return _first_then(value, otherwise)


def _first_then(first: Any, later: Callable[[], Any]) -> Callable[[], Any]:
    spare = [first]
    return lambda: spare.pop() if spare else later()
