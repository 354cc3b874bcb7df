"""Parts: the append-only Parquet files that hold every row ever computed."""

import json
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.store.folder import Folder, write_file

# Run, sequence number within the run, and the CRC-32 of the file.
_NAME = re.compile(r"(\d+)-(\d+)-([0-9a-f]{8})\.parquet")
_METADATA = b"solver-sweep"
_REPEATING = ["solver", "status", "error", "shape"]


class DamagedPart(Exception):
    pass


@dataclass(frozen=True, order=True)
class Part:
    run: int
    number: int
    name: str


def list_parts(folder: Folder) -> list[Part]:
    """Oldest first."""
    matches = filter(None, map(_NAME.fullmatch, folder.names("parts")))
    return sorted(Part(int(match[1]), int(match[2]), f"parts/{match[0]}") for match in matches)


def write_part(folder: Folder, run: int, number: int, rows: pa.Table, origin: dict[str, Any]) -> Part:
    """`origin` says, for each solver, under which code, settings and limits the rows were computed."""
    sink = pa.BufferOutputStream()
    # Hashes and timings do not compress.
    packing = {name: "none" if name in ("task", "seconds") else "zstd" for name in leaves(rows.schema)}
    options = {"use_dictionary": [*_REPEATING, "files"], "write_statistics": False, "store_schema": False}
    with pq.ParquetWriter(sink, rows.schema, compression=packing, **options) as writer:
        writer.write_table(rows.unify_dictionaries())
        writer.add_key_value_metadata({_METADATA: json.dumps(origin)})
    data = sink.getvalue().to_pybytes()
    part = Part(run, number, f"parts/{run:04}-{number:06}-{zlib.crc32(data):08x}.parquet")
    write_file(folder, part.name, data)
    return part


def read_arrow(
    folder: Folder, part: Part, wanted: Callable[[str], bool] = lambda column: True
) -> tuple[pa.Table, dict[str, Any]]:
    """The rows, with texts that repeat as dictionaries, and their origin, to which their size is added
    as "bytes".
    """
    data = folder.read(part.name)
    if not part.name.endswith(f"-{zlib.crc32(data):08x}.parquet"):
        raise DamagedPart(part.name)
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=_REPEATING)
    size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
    origin = json.loads(file.metadata.metadata[_METADATA]) | {"bytes": size}
    return file.read(list(filter(wanted, file.schema_arrow.names)), use_threads=False), origin


def read_part(
    folder: Folder, part: Part, wanted: Callable[[str], bool] = lambda column: True
) -> pl.DataFrame:
    return as_frame(read_arrow(folder, part, wanted)[0])


def as_frame(rows: pa.Table) -> pl.DataFrame:
    """With dictionaries as plain text."""
    return pl.DataFrame(
        [
            _texts(name, column) if pa.types.is_dictionary(column.type) else _series(name, column)
            for name, column in zip(rows.column_names, rows.columns, strict=True)
        ]
    )


def codes_of(column: pa.ChunkedArray) -> tuple[list[str | None], np.ndarray]:
    """A dictionary column's distinct texts, with null last, and each row's place among them."""
    whole = column.unify_dictionaries().combine_chunks()
    texts = [*whole.dictionary.to_pylist(), None]
    if whole.null_count == len(whole):
        return [None], np.zeros(len(whole), np.int32)
    return texts, (whole.indices.fill_null(len(texts) - 1) if whole.null_count else whole.indices).to_numpy()


def _series(name: str, column: pa.ChunkedArray) -> pl.Series:
    series = pl.Series(name, column)
    if (
        pl.__version__.startswith("1.") and str(series.dtype).count("List") > 2
    ):  # It converts these only in part.
        return pl.Series(name, column.to_pylist(), series.dtype)
    return series


def _texts(name: str, column: pa.ChunkedArray) -> pl.Series:
    texts, codes = codes_of(column)
    return pl.Series(name, texts, pl.String).gather(codes)


def leaves(schema: pa.Schema) -> list[str]:
    """The names by which Parquet knows the columns, nested ones too."""
    pq.write_metadata(schema, sink := pa.BufferOutputStream())
    stored = pq.read_metadata(pa.BufferReader(sink.getvalue())).schema
    return [stored.column(number).path for number in range(len(stored))]
