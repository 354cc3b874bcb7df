"""Parts: the append-only Parquet files that hold every row ever computed."""

import json
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.store.folder import Folder, write_file

# Run, sequence number within the run, and the CRC-32 of the file.
_NAME = re.compile(r"(\d+)-(\d+)-([0-9a-f]{8})\.parquet")
_METADATA = b"solver-sweep"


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


def write_part(folder: Folder, run: int, number: int, rows: pl.DataFrame, origin: dict[str, Any]) -> Part:
    """`origin` says, for each solver, under which code, settings and limits the rows were computed."""
    sink = pa.BufferOutputStream()
    table = rows.to_arrow().replace_schema_metadata({_METADATA: json.dumps(origin)})
    repeating = ["solver", "status", "error", "shape"]
    pq.write_table(table, sink, compression="zstd", use_dictionary=repeating, write_statistics=False)
    data = sink.getvalue().to_pybytes()
    part = Part(run, number, f"parts/{run:04}-{number:06}-{zlib.crc32(data):08x}.parquet")
    write_file(folder, part.name, data)
    return part


def read_part(
    folder: Folder, part: Part, wanted: Callable[[str], bool] = lambda column: True
) -> tuple[pl.DataFrame, dict[str, Any]]:
    """The rows and their origin, to which the size of the rows is added as "bytes"."""
    data = folder.read(part.name)
    if not part.name.endswith(f"-{zlib.crc32(data):08x}.parquet"):
        raise DamagedPart(part.name)
    file = pq.ParquetFile(pa.BufferReader(data))
    size = sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups))
    origin = json.loads(file.schema_arrow.metadata[_METADATA]) | {"bytes": size}
    return pl.DataFrame(file.read(list(filter(wanted, file.schema_arrow.names)), use_threads=False)), origin
