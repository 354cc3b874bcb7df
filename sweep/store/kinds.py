"""The kinds of value that a result can hold, and what happens when they meet in one column.

A row's *shape* is the JSON list of its results' [name, kind] pairs. A part stores each pair in a column of
its own, named "kind:name", so no value is converted until results.parquet is built.
"""

import json
from collections.abc import Collection
from functools import lru_cache

# Not stored: an array that `keep` does not name, or an object with no Parquet form.
OMITTED = "omitted"
# An integer past 64 bits, stored as its digits.
WIDE = "wide"
# Values that cannot share a type, such as numbers and text. The column shows them all as text.
CONFLICT = "conflict"

NUMBERS = ("bool", "int", WIDE, "float")

Shape = tuple[tuple[str, str], ...]


@lru_cache(maxsize=4096)
def read_shape(text: str) -> Shape:
    return tuple((name, kind) for name, kind in json.loads(text))


def is_stored(kind: str) -> bool:
    return kind not in ("null", OMITTED)


def stored_name(name: str, kind: str) -> str:
    return f"{kind}:{name}"


def list_of(kind: str) -> str:
    return f"list[{kind}]"


def item_kind(kind: str) -> str | None:
    """The kind of a list's items, or None if this is no list."""
    return kind[5:-1] if kind.startswith("list[") else None


def common_kind(a: str, b: str) -> str:
    if a == b or b == "null":
        return a
    if a == "null":
        return b
    if a in NUMBERS and b in NUMBERS:
        return max(a, b, key=NUMBERS.index)
    items_a, items_b = item_kind(a), item_kind(b)
    if items_a and items_b and (items := common_kind(items_a, items_b)) != CONFLICT:
        return list_of(items)
    return CONFLICT


def is_kept(name: str, keep: Collection[str]) -> bool:
    """`keep: [stats]` also keeps `stats.trace`."""
    return name in keep or any(name.startswith(f"{outer}.") for outer in keep)
