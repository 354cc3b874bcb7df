"""A value that `keep` names, as a typed list."""

import datetime
from collections.abc import Iterable, Mapping
from functools import reduce
from numbers import Real
from typing import Any

import numpy as np

from sweep.grid.plain_levels import without_addresses
from sweep.store import kinds
from sweep.worker.failures import clean
from sweep.worker.runner.records import columns_of, fields_of
from sweep.worker.runner.scalars import OBJECT, as_array, scalar, unwrapped

_DEEPEST = 8
_ARRAYS: dict[str, tuple[str, type]] = {
    "b": ("bool", bool),
    "i": ("int", np.int64),
    "f": ("float", np.float64),
}


def is_collection(value: object) -> bool:
    return (
        isinstance(value, Iterable)
        or hasattr(value, "__array__")
        or type(value).__name__ in ("LazyFrame", "Table")
    )


def kept(value: Any, depth: int = 0) -> tuple[str, Any]:
    """A frame gives structs, and so do the records in a list.

    A mapping gives its pairs, an object its text.
    """
    kind, value = scalar(value)
    if kind != OBJECT:
        return kind, value
    if type(value) is np.ndarray and value.ndim == 1 and value.dtype.kind in _ARRAYS:
        kind, dtype = _ARRAYS[value.dtype.kind]
        return kinds.list_of(kind), value.astype(dtype)
    if depth <= _DEEPEST and (columns := columns_of(value)) is not None:
        return _structs(columns, depth)
    if not is_collection(value) or depth > _DEEPEST:
        return ("str", _text(value)) if depth else (kinds.list_of("str"), [_text(value)])
    if hasattr(value, "toarray"):
        return kept(value.toarray(), depth)
    if hasattr(value, "detach") or not isinstance(value, Iterable):
        return kept(as_array(value), depth)
    items = list(value.items() if isinstance(value, Mapping) else value)
    if isinstance(value, set | frozenset):
        items.sort(key=lambda item: (0, item) if isinstance(item, Real) else (1, repr(item)))
    return _listed(items, depth)


def _listed(items: list[Any], depth: int, dates: bool = False) -> tuple[str, list[Any]]:
    first = next((item for item in items if item is not None), None)
    if depth < _DEEPEST and _record(first):
        records = [_record(item) for item in items]
        if all(record is not None or item is None for record, item in zip(records, items, strict=True)):
            names = dict.fromkeys(name for record in records for name in record or ())
            kind, rows = _structs({name: [(r or {}).get(name) for r in records] for name in names}, depth)
            return kind, [None if item is None else row for row, item in zip(rows, items, strict=True)]
    converted = [(dates and _date(item)) or kept(item, depth + 1) for item in items]
    kind = reduce(kinds.common_kind, dict.fromkeys(kind for kind, _ in converted), "null")
    if kind == kinds.CONFLICT or kinds.WIDE in kind.replace("[", "]").split("]"):
        return kinds.list_of("str"), [None if item is None else _text(item) for item in items]
    return kinds.list_of(kind), [
        item if own == kind else kinds.widened(item, kind) for own, item in converted
    ]


def _structs(columns: dict[str, list[Any]], depth: int) -> tuple[str, list[Any]]:
    fields = {clean(name): _listed(column, depth + 1, dates=True) for name, column in columns.items()}
    if not fields:
        return kinds.list_of("null"), []
    kind = kinds.struct_of({name: str(kinds.item_kind(own)) for name, (own, _) in fields.items()})
    rows = zip(*(column for _, column in fields.values()), strict=True)
    return kinds.list_of(kind), [dict(zip(fields, row, strict=True)) for row in rows]


def _record(item: object) -> dict[str, Any] | None:
    fields = None if (found := fields_of(item)) is None else dict(found)
    return fields if fields is not None and all(isinstance(name, str) for name in fields) else None


def _date(item: Any) -> tuple[str, Any] | None:
    """A frame's dates keep their type."""
    item = unwrapped(item) if type(item).__module__ != "builtins" else item
    if isinstance(item, datetime.datetime):
        plain = datetime.datetime.combine(item.date(), item.timetz())
        return ("instant", plain.astimezone(datetime.UTC)) if item.tzinfo else ("datetime", plain)
    return ("date", item) if isinstance(item, datetime.date) else None


def _text(value: Any) -> str:
    return clean(value if isinstance(value, str) else without_addresses(repr(value)))
