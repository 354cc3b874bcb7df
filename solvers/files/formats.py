"""Telling the formats apart: by content where that is sure, since names often mislead."""

import re
from dataclasses import replace
from pathlib import Path

from solvers.errors import DataError
from solvers.files.grid import Grid
from solvers.files.json_tables import read_json
from solvers.files.options import Options
from solvers.files.parquet import read_parquet
from solvers.files.source import decode, read_bytes
from solvers.files.swf import is_trace, read_swf
from solvers.files.text import read_text
from solvers.files.workbook import read_workbook

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON_START = re.compile(r'\s*(?:\{\s*"|\[\s*[\[{"])')


def read_grid(name: str, options: Options) -> Grid:
    data = read_bytes(name)
    suffix = Path(name.lower().removesuffix(".gz").removesuffix(".txt")).suffix
    if suffix in (".dzn", ".sm", ".rcp"):
        remedy = "Solve it with a method of `labour`" if options.command_line else "Use labour.read_project"
        raise DataError(f"{name}: this is a project, not a job table. {remedy}.")
    if data.startswith(_WORKBOOK_MARKS):
        return read_workbook(name, data, options)
    if options.sheet is not None:
        raise DataError(f"{name}: this is not a workbook, so it has no sheets. Leave out `sheet`.")
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_parquet(name, data, options)
    text, notes = decode(name, data, options)
    if suffix in (".json", ".jsonl", ".ndjson") or _JSON_START.match(text):
        grid = read_json(name, text, options)
    elif suffix == ".swf" or is_trace(text):
        grid = read_swf(name, text)
    else:
        grid = read_text(name, text, options)
    return replace(grid, notes=notes + grid.notes)
