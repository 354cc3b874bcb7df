"""logs.parquet, traces.parquet and files/: views, like the table, of what the parts hold."""

import io
import json
import tarfile
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from pathlib import PurePosixPath

import polars as pl
import pyarrow.parquet as pq

from sweep.store import kinds
from sweep.store.folder import Folder, write_file
from sweep.store.schema import dtype_of
from sweep.store.table import Table, portable

LOGS, TRACES, FILES = "logs.parquet", "traces.parquet", "files"
# For each task in files/: the part that its files came from, and their names. Others' files are left alone.
_LEDGER = ".files"


def write_attachments(folder: Folder, table: Table) -> None:
    present = folder.names()
    for name, frames in ((LOGS, logs(table)), (TRACES, traces(table))):
        if (first := next(frames, None)) is not None:
            with (
                folder.writing(name) as file,
                pq.ParquetWriter(file, portable(first).schema, compression="zstd") as writer,
            ):
                writer.write_table(portable(first))
                for frame in frames:
                    writer.write_table(portable(frame))
        elif name in present:
            folder.delete(name)
    _write_files(folder, table, json.loads(folder.read(_LEDGER)) if _LEDGER in present else {})


def logs(table: Table) -> Iterator[pl.DataFrame]:
    logged = [number for number, solver in enumerate(table.design.solvers) if solver.logs]
    for _, rows in table.attached(lambda kind: kind == kinds.LOG, logged):
        yield rows.select("task", text=kinds.stored_name("", kinds.LOG)).drop_nulls()


def traces(table: Table) -> Iterator[pl.DataFrame]:
    columns: dict[str, set[str]] = {}
    for _, shape in sorted(table.shapes):
        for name, kind in kinds.read_shape(shape):
            if inner := kinds.traced_kind(kind):
                columns.setdefault(name, set()).add(inner)
    times = kinds.stored_name("", kinds.traced("float"))
    for _, rows in table.attached(lambda kind: kinds.traced_kind(kind) is not None, _all_solvers(table)):
        rows = rows.drop_nulls(times)
        points = rows.select(pl.col("task").repeat_by(pl.col(times).list.len())).explode("task")
        for name, own in columns.items():
            shown = "seconds" if not name else f"result.{name}" if name in ("task", "seconds") else name
            points = points.with_columns(_values(rows, times, name, own).alias(shown))
        if points.height:
            yield points


def _values(rows: pl.DataFrame, times: str, name: str, own: set[str]) -> pl.Series:
    dtype, lengths = dtype_of(reduce(kinds.common_kind, own)), rows[times].list.len()
    merged = pl.Series(dtype=dtype).clear(int(lengths.sum()))
    for kind in own:
        if (stored := kinds.stored_name(name, kinds.traced(kind))) in rows.columns:
            places = rows[stored].is_not_null().to_numpy().repeat(lengths.to_numpy()).nonzero()[0]
            if len(places) and kind != "null":
                merged = merged.scatter(places, rows[stored].drop_nulls().explode().cast(dtype))
    return merged


def _write_files(folder: Folder, table: Table, before: dict[str, list[str]]) -> None:
    now: dict[str, list[str]] = {}
    there = set(folder.names(FILES)) if before else set()
    for part, rows in table.attached(lambda kind: kind == kinds.FILES, _all_solvers(table)):
        for task, archive in rows.drop_nulls().iter_rows():
            unchanged = task in there and before.get(task, [None])[0] == part.name
            now[task] = before[task] if unchanged else [part.name, *_unpack(folder, task, archive)]
    for task, (_, *names) in before.items():
        for name in set(names) - set(now.get(task, [])):
            folder.delete(f"{FILES}/{task}/{name}")
            _remove_empty(folder, PurePosixPath(FILES, task, name))
    if now != before:
        write_file(folder, _LEDGER, json.dumps(now).encode())


def _unpack(folder: Folder, task: str, archive: bytes) -> Iterator[str]:
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        for member in tar:
            path = PurePosixPath(member.name)
            # The part may have come from somebody else.
            if (
                not path.is_absolute()
                and ".." not in path.parts
                and member.isfile()
                and (file := tar.extractfile(member))
            ):
                write_file(folder, f"{FILES}/{task}/{path}", file.read())
                yield str(path)


def _remove_empty(folder: Folder, file: PurePosixPath) -> None:
    with suppress(OSError):
        for parent in file.parents[:-1]:
            if path := folder.local_path(str(parent)):
                path.rmdir()


def _all_solvers(table: Table) -> list[int]:
    return list(range(len(table.design.solvers)))
