"""One schema for the returned values of all rows. It depends on which rows there are, and on nothing else."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce

import polars as pl

from sweep.grid.design import OWN_COLUMNS, Design
from sweep.store import kinds

_MANY_COLUMNS = 500
_DTYPES: dict[str, pl.DataType] = {
    "null": pl.Null(),
    "bool": pl.Boolean(),
    "int": pl.Int64(),
    kinds.WIDE: pl.Decimal(38, 0),
    "float": pl.Float64(),
    "str": pl.String(),
    "bytes": pl.Binary(),
    kinds.CONFLICT: pl.String(),
}


@dataclass(frozen=True)
class ValueColumn:
    result: str
    name: str  # differs from `result` only if a factor has since taken that name
    solvers: dict[str, list[str]]  # kind -> the solvers that returned it

    @property
    def kind(self) -> str:
        return reduce(kinds.common_kind, self.solvers)

    @property
    def is_numeric(self) -> bool:
        return self.kind in kinds.NUMBERS

    def read(self, part: pl.DataFrame) -> pl.Series:
        """This column for the rows of a part."""
        merged = pl.Series(self.name, dtype=_dtype(self.kind)).clear(part.height)
        for kind in self.solvers:
            if (stored := kinds.stored_name(self.result, kind)) in part.columns:
                values = _as_text(part[stored]) if self.kind == kinds.CONFLICT else part[stored]
                if kind == "bool":
                    values = values.cast(pl.Int64) if self.kind == kinds.WIDE else values
                merged = merged.zip_with(values.is_null(), values.cast(merged.dtype))
        return merged


def value_columns(design: Design, shapes: Iterable[tuple[int, str]]) -> list[ValueColumn]:
    """`shapes` pairs a solver's position with a shape of its rows."""
    taken = {*OWN_COLUMNS, *design.factors.names}
    columns: dict[str, ValueColumn] = {}
    for solver, shape in sorted(shapes, key=lambda pair: (pair[0], -len(kinds.read_shape(pair[1])), pair[1])):
        for result, kind in kinds.read_shape(shape):
            if kind == kinds.OMITTED or (kinds.item_kind(kind) and not kinds.is_kept(result, design.keep)):
                continue
            name = f"result.{result}" if result in taken else result
            column = columns.setdefault(result, ValueColumn(result, name, {}))
            returned_by = column.solvers.setdefault(kind, [])
            if design.solvers[solver].name not in returned_by:
                returned_by.append(design.solvers[solver].name)
    return list(columns.values())


def remarks(columns: list[ValueColumn]) -> list[str]:
    notes = []
    if len(columns) > _MANY_COLUMNS:
        notes.append(
            f"The results have {len(columns):,} columns, such as `{columns[-1].name}`. Each key of a small "
            "mapping becomes one, so return a list in its place."
        )
    for column in columns:
        if column.kind == kinds.CONFLICT:
            sides = [
                f"{kind} from {', '.join(names)}" for kind, names in column.solvers.items() if kind != "null"
            ]
            notes.append(
                f"The result `{column.result}` has conflicting types ({'; '.join(sides)}), so its column "
                "holds text. No row is lost. Return one type, or use two names."
            )
        if column.name != column.result:
            notes.append(
                f"A factor has the name of the result `{column.result}`, which is in `{column.name}`."
            )
    return notes


def _dtype(kind: str) -> pl.DataType:
    items = kinds.item_kind(kind)
    return pl.List(_dtype(items)) if items else _DTYPES[kind]


def _as_text(values: pl.Series) -> pl.Series:
    if values.dtype == pl.String:
        return values
    texts = [None if value is None else json.dumps(value, default=repr) for value in values.to_list()]
    return pl.Series(texts, dtype=pl.String)
