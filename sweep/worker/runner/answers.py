"""From what a solver returned to a row."""

import dataclasses
import datetime
import enum
import json
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import lru_cache, reduce
from numbers import Integral, Real
from typing import Any

import numpy as np

from sweep.store import kinds
from sweep.study.returns import clash
from sweep.worker.failures import clean

_LEAST_INT, _GREATEST_INT = -(2**63), 2**63 - 1
_MOST_PLAIN_DICTS = 1000
_OBJECT = "object"
_SCALARS: dict[type, str] = {type(None): "null", bool: "bool", float: "float", bytes: "bytes"}
_ARRAYS: dict[str, tuple[str, type]] = {
    "b": ("bool", bool),
    "i": ("int", np.int64),
    "f": ("float", np.float64),
}


class BadResult(Exception):
    pass


class RowMaker:
    def __init__(self, keep: frozenset[str], columns: frozenset[str]) -> None:
        self._keep, self._columns = keep, columns
        self._shapes: dict[kinds.Shape, str] = {}
        self._float = self._int = ""  # their shapes, once seen
        # Keys and types -> the shape, and where the integers are.
        self._plain_dicts: dict[tuple[object, ...], tuple[str, list[int]]] = {}

    def results(self, returned: Any) -> tuple[str, tuple[Any, ...]]:
        """The shape and the values. They share nothing with `returned`, which the check may still change."""
        # The commonest answers come first, since a call may take less time than the general way.
        kind = type(returned)
        if kind is float and self._float:
            return self._float, (returned,)
        if kind is int and self._int and _LEAST_INT <= returned <= _GREATEST_INT:
            return self._int, (returned,)
        if kind is dict:
            given = tuple(returned.values())
            if known := self._plain_dicts.get((*returned, *map(type, given))):
                for position in known[1]:
                    if not _LEAST_INT <= given[position] <= _GREATEST_INT:
                        break
                else:
                    return known[0], given
        shape, values = self._general(returned)
        if kind is float:
            self._float = shape
        elif kind is int and values[0] is returned:
            self._int = shape
        elif kind is dict and len(self._plain_dicts) < _MOST_PLAIN_DICTS and _is_plain(returned, values):
            integers = [position for position, value in enumerate(values) if type(value) is int]
            self._plain_dicts[(*returned, *map(type, values))] = shape, integers
        return shape, values

    def _general(self, returned: Any) -> tuple[str, tuple[Any, ...]]:
        pairs: list[tuple[str, str]] = []
        values: list[Any] = []
        if (items := _items(returned)) is not None:
            self._flatten("", items, pairs, values)
        elif returned is not None:
            self._flatten("", [("value", returned)], pairs, values)
            if pairs[0][1] == kinds.OMITTED:
                raise BadResult(
                    f"The solver returned a {type(returned).__name__}. Return a number, a mapping, a "
                    "dataclass or a named tuple; to store a list or an array, set `keep: [value]`."
                )
        shape = tuple(pairs)
        return self._shapes.get(shape) or self._new_shape(shape), tuple(values)

    def _flatten(
        self, prefix: str, items: Iterable[tuple[Any, Any]], pairs: list[tuple[str, str]], values: list[Any]
    ) -> None:
        for key, value in items:
            name = f"{prefix}{key}"
            kind = _SCALARS.get(type(value))
            if kind is None:
                kind, value = _scalar(value)
            if kind == _OBJECT:
                if (
                    type(value) is not np.ndarray
                    and prefix.count(".") < 4
                    and (inner := _record(value)) is not None
                ):
                    self._flatten(f"{name}.", inner, pairs, values)
                    continue
                kind, value = (
                    _any(value) if self._keep and kinds.is_kept(name, self._keep) else (kinds.OMITTED, None)
                )
            pairs.append((name, kind))
            values.append(value)

    def _new_shape(self, shape: kinds.Shape) -> str:
        names = [name for name, kind in shape if kind != kinds.OMITTED]
        for name in names:
            if name in self._columns or names.count(name) > 1:
                raise BadResult(clash(name))
            if not name or name == "*" or (name[0], name[-1]) == ("^", "$"):
                raise BadResult(f"A result is named {name!r}, which Polars cannot select by name. Rename it.")
        return self._shapes.setdefault(shape, json.dumps([(clean(name), kind) for name, kind in shape]))


def _is_plain(returned: dict[Any, Any], values: tuple[Any, ...]) -> bool:
    """Whether a mapping's values were stored just as they came, as any others of their types would be."""
    return len(returned) == len(values) and all(
        type(key) is str and (type(given) in _SCALARS or type(given) is int) and given is value
        for (key, given), value in zip(returned.items(), values, strict=True)
    )


def _items(value: Any) -> Iterable[tuple[Any, Any]] | None:
    if type(value) is dict:
        return value.items()
    if hasattr(type(value), "__dataclass_fields__"):
        return [(name, getattr(value, name)) for name in _field_names(type(value))]  # type: ignore[arg-type]
    if type(value) in (int, np.ndarray, list):
        return None
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return zip(value._fields, value, strict=True)
    return value.items() if isinstance(value, Mapping) else None


@lru_cache(maxsize=256)
def _field_names(kind: type) -> list[str]:
    return [field.name for field in dataclasses.fields(kind)]


def _record(value: Any) -> Iterable[tuple[Any, Any]] | None:
    """A nested record becomes columns such as `stats.nodes`. A mapping of node to colour does not."""
    if isinstance(value, Mapping) and (len(value) > 100 or not all(type(key) is str for key in value)):
        return None
    return _items(value)


def _scalar(value: Any) -> tuple[str, Any]:
    if type(value) is int:
        if _LEAST_INT <= value <= _GREATEST_INT:
            return "int", value
        return kinds.WIDE if abs(value) < 10**38 else "str", str(Decimal(value))
    if type(value) is str:
        return "str", clean(value)
    if type(value) in _SCALARS:
        return _SCALARS[type(value)], value
    if type(value) is np.ndarray and value.ndim:
        return _OBJECT, value
    if isinstance(value, enum.Enum):
        return "str", value.name
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        return ("float", float(value)) if value.dtype.kind == "f" else _scalar(value.item())
    if isinstance(value, Integral):
        return _scalar(int(value))
    if isinstance(value, Real | Decimal):
        return "float", float(value)
    if isinstance(value, datetime.timedelta):
        return "float", value.total_seconds()
    if isinstance(value, str | os.PathLike | datetime.date | complex):
        return "str", clean(str(value))
    return _OBJECT, value


def _any(value: Any, depth: int = 0) -> tuple[str, Any]:
    """A kept value as a typed list. A mapping gives its pairs, and any other object its text."""
    kind, value = _scalar(value)
    if kind != _OBJECT:
        return kind, value
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype.kind in _ARRAYS:
        kind, dtype = _ARRAYS[value.dtype.kind]
        return kinds.list_of(kind), value.astype(dtype)
    if not isinstance(value, Iterable) or depth > 8:
        return ("str", _text(value)) if depth else (kinds.list_of("str"), [_text(value)])
    items = list(value.items() if isinstance(value, Mapping) else value)
    if isinstance(value, set | frozenset):
        items.sort(key=lambda item: (0, item) if isinstance(item, Real) else (1, repr(item)))
    converted = [_any(item, depth + 1) for item in items]
    kind = reduce(kinds.common_kind, {kind for kind, _ in converted}, "null")
    if kind == kinds.CONFLICT or kinds.WIDE in kind:
        return kinds.list_of("str"), [None if item is None else _text(item) for item in items]
    return kinds.list_of(kind), [item if own == kind else _widen(item, kind) for own, item in converted]


def _widen(value: Any, kind: str) -> Any:
    if value is None:
        return None
    if items := kinds.item_kind(kind):
        return [_widen(item, items) for item in value]
    return float(value) if kind == "float" else int(value) if kind == "int" else value


def _text(value: Any) -> str:
    return clean(value if isinstance(value, str) else repr(value))
