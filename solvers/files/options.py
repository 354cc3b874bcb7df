"""The reader's options, and how a message spells them."""

import codecs
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from solvers.errors import DataError
from solvers.files.words import SECONDS_IN, role_of
from solvers.options import switch

# In `ignore`, this stands for every column that has no role.
OTHERS = "others"

Columns = str | Sequence[str | None] | Mapping[str, str | int]
Names = str | int | Sequence[str | int]


@dataclass(frozen=True)
class Options:
    """As for `read_jobs`. The last three fields are `columns` and `ignore` in one form."""

    columns: Columns | None = None
    ignore: Names | None = None
    across: bool = False
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    unit: str | None = None
    skip_invalid: bool = False
    command_line: bool = False
    due: bool | None = None  # whether to read a column of due dates; None if it can be read
    chosen: dict[str, str] = field(init=False)  # role -> a header, or a position counted from 1
    order: list[str] = field(init=False)  # every column's role, if `columns` lists them
    ignored: list[str] = field(init=False)

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        if self.unit not in (None, *SECONDS_IN):
            raise DataError(f"unit must be ms, s, min, h, days or weeks, not {self.unit!r}.")
        switch("across", self.across)
        switch("skip_invalid", self.skip_invalid)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise DataError(f"There is no encoding {self.encoding!r}. Name one such as cp1250.") from None
        chosen, order = _read_columns(self.columns)
        vars(self).update(chosen=chosen, order=order, ignored=_items("ignore", self.ignore))

    def spell(self, name: str, value: str | None = None) -> str:
        """An option as the user would type it. One without a value is a switch."""
        if name == "columns" and value and "=" in value and not self.order:  # It replaces the one before.
            earlier = [
                f"{role}={x}" for role, x in self.chosen.items() if role != role_of(value.partition("=")[0])
            ]
            value = ",".join([*earlier, value])
        if not self.command_line:
            return f"`{name}={value or True!r}`"
        return f"`--{name.replace('_', '-')}{'' if value is None else ' ' + shlex.quote(value)}`"


def _items(name: str, given: object) -> list[str]:
    if given is None:
        return []
    if isinstance(given, str | int):
        given = str(given).split(",")
    if not isinstance(given, Sequence):
        raise DataError(f"{name} must be a list, or text with commas, not {given!r}.")
    return ["-" if item is None else str(item).strip() for item in given]


def _read_columns(columns: Columns | None) -> tuple[dict[str, str], list[str]]:
    if isinstance(columns, Mapping):
        items = [f"{word}={column}" for word, column in columns.items()]
    else:
        items = _items("columns", columns)
    listed = not any("=" in item for item in items)
    chosen: dict[str, str] = {}
    for position, item in enumerate(items, 1):
        word, _, column = (item, "", str(position)) if listed else item.partition("=")
        if listed and word in ("-", "_", ""):
            continue
        role = role_of(word)
        if role is None or not column.strip():
            raise DataError(
                f"columns cannot take {item!r}. List name, processing (p), release (r), weight (w), "
                "priority, "
                "due (d) or - for each column, as in r,p,w, or pair them with headers, "
                "as in p=Dauer,r=Beginn."
            )
        if role in chosen:
            raise DataError(f"columns names {role} twice. Keep one.")
        chosen[role] = column.strip()
    if items and listed and "processing" not in chosen:
        raise DataError("columns lists no processing time. Put p in its place, as in r,p,w.")
    return chosen, items if listed else []
