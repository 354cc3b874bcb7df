"""Rows travel from a worker to the driver as Arrow."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from sweep.run.rows import Row
from sweep.store import kinds

_TYPES = {
    "null": pa.null(),
    "bool": pa.bool_(),
    "int": pa.int64(),
    kinds.WIDE: pa.large_string(),
    "float": pa.float64(),
    "str": pa.large_string(),
    "bytes": pa.large_binary(),
}


def encode(rows: Sequence[Row]) -> bytes:
    """An Arrow stream with the outcome of each row, and one column for each kind of each result."""
    status, error, seconds, shapes, values = zip(*rows, strict=True)
    columns = {
        "status": pa.array(status, pa.large_string()),
        "error": pa.array(error, pa.large_string()),
        "seconds": pa.array(seconds, pa.float64()),
        "shape": pa.array(shapes, pa.large_string()),
    }
    for (name, kind), column in _by_result(shapes, values).items():
        if kinds.is_stored(kind):
            columns[kinds.stored_name(name, kind)] = pa.array(column, _arrow_type(kind))
    table, sink = pa.table(columns), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def decode(data: bytes) -> pa.Table:
    return pa.ipc.open_stream(data).read_all()


def _by_result(
    shapes: Sequence[str], values: Sequence[tuple[Any, ...]]
) -> dict[tuple[str, str], Sequence[Any]]:
    if len(set(shapes)) == 1:
        return dict(zip(kinds.read_shape(shapes[0]), zip(*values, strict=True), strict=True))
    columns: dict[tuple[str, str], Any] = defaultdict(lambda: [None] * len(shapes))
    for row, shape in enumerate(shapes):
        for result, value in zip(kinds.read_shape(shape), values[row], strict=True):
            columns[result][row] = value
    return columns


def _arrow_type(kind: str) -> pa.DataType:
    items = kinds.item_kind(kind)
    return pa.large_list(_arrow_type(items)) if items else _TYPES[kind]
