"""Text tables: which separator they use, and their cells."""

import csv
import re
from collections import Counter

import polars as pl

from solvers.errors import DataError
from solvers.files.grid import COMMENT, HEAD, JOINT, SPACES, Grid, extent, is_value
from solvers.files.header import find_header, header_cells
from solvers.files.options import Options
from solvers.files.words import PHRASES

# Columns lined up with runs of spaces, whose cells may hold single ones.
_ALIGNED = "  "
# Where two fit equally well, the first wins: "1,5;2,5" has decimal commas.
_SEPARATORS = ("\t", ";", "|", SPACES, ",", _ALIGNED)
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n|$)', re.IGNORECASE)
# What a spreadsheet saves after it has opened a file with the wrong separator.
_ONE_CELL_ROWS = re.compile(r'(?:"(?:[^"\n]|"")*+"(?:\n+|\Z))++')
_SPACED_HEADER = re.compile(
    rf"(?<!\S)(?:(?:{'|'.join(sorted(PHRASES, key=len, reverse=True))})s?|[^\s\"]+(?= [(\[]))"
    r"(?: [(\[][^\s\"]+[)\]])?(?!\S)",
    re.IGNORECASE,
)


def read_text(source: str, text: str, options: Options) -> Grid:
    if declared := _DECLARATION.match(text):
        return split(source, text[declared.end() :], declared[1])
    if _ONE_CELL_ROWS.fullmatch(text):
        text = re.sub(r'(?m)^"|"$', "", text).replace('""', '"')
    sample = "\n".join(line[:10_000] for line in text[:5_000_000].split("\n", HEAD)[:HEAD])
    # Tabs may line columns up too, several to a gap.
    marked = {s for s in "\t;|," if s in sample} | ({_ALIGNED} if "\t" in sample else set())
    fits = {
        s: _fit(split(source, sample, s, strict=False), s in marked, options)
        for s in _SEPARATORS
        if s in marked or s.startswith(SPACES)
    }
    return split(source, text, max(fits, key=fits.__getitem__))


def split(source: str, text: str, separator: str, strict: bool = True) -> Grid:
    lines = text.rstrip("\n").split("\n")
    if separator == SPACES:
        return Grid(source, _split_at_spaces(lines, '"' in text), SPACES)
    if separator == _ALIGNED:
        joined = pl.Series(lines).str.strip_chars().str.replace_all(r"\s{2,}|\t", JOINT)
        return Grid(source, joined.str.split(JOINT), SPACES)
    if '"' in text:
        return Grid(source, pl.Series(_unquote(source, lines, separator, strict)).str.split(JOINT), separator)
    return Grid(source, pl.Series(lines).str.split(separator), separator)


def _fit(grid: Grid, marked: bool, options: Options) -> tuple[float, ...]:
    """How much a grid looks like a job table. Under a header, a separator that fits beats mere spaces."""
    header = find_header(grid, options)
    rows = [row for row in grid.head[header.row + 1 if header else 0 :] if any(row)]
    rows = [row for row in rows if not re.match(COMMENT + r"(?:\s|$)", row[0])]
    rows = [header_cells(grid, header.row), *rows] if header else rows or [[""]]
    if header:
        even = sum(extent(row) <= len(rows[0]) and len(row) >= extent(rows[0]) for row in rows) / len(rows)
        return header.has_numbers, header.roles, marked and len(rows[0]) > 1 and even > 0.5, even
    widths = Counter(map(extent, rows))
    width = len(options.order) if options.order and not options.across else widths.most_common(1)[0][0]
    numbers = [is_value(cell) for row in rows for cell in row if cell]
    even = widths[width] / len(rows) if width > 1 or options.order else 0
    return any(numbers), 0, even > 0.5, sum(numbers) / max(len(numbers), 1), even


def _split_at_spaces(lines: list[str], has_quotes: bool) -> pl.Series:
    # "processing time (h)" is one header, although spaces part the columns.
    head = [line if '"' in line else _SPACED_HEADER.sub(r'"\g<0>"', line) for line in lines[:HEAD]]
    cut = len(lines) if has_quotes else HEAD
    cells = pl.Series(head + lines[HEAD:cut]).str.extract_all(r'"(?:[^"]|"")*"|\S+')
    bare = pl.element().str.strip_prefix('"').str.strip_suffix('"').str.replace_all('""', '"', literal=True)
    cells = cells.list.eval(pl.when(pl.element().str.starts_with('"')).then(bare).otherwise(pl.element()))
    rest = pl.Series(lines[cut:], dtype=pl.String).str.replace_all("\t", " ", literal=True).str.split(" ")
    return cells.append(rest.list.filter(pl.element() != ""))


def _unquote(source: str, lines: list[str], separator: str, strict: bool) -> list[str]:
    """Each record, with JOINT between its cells. Polars' reader would give up on an inch sign in a name."""
    # The csv module takes an unclosed quote to run to the end of the file, and then this cell is missed.
    last = "\x1a"
    opening = re.compile(COMMENT + ' [^"]*"[^"]*$')
    fed = (line.replace('"', "") + "\n" if opening.match(line) else line + "\n" for line in [*lines, last])
    records: list[str] = []
    try:
        records.extend(map(JOINT.join, csv.reader(fed, delimiter=separator, skipinitialspace=True)))
    except (csv.Error, ValueError):
        records.append("")
    if strict and records[-1] != last:
        raise DataError(
            f"{source}, row {len(records)}: a quotation mark is never closed. Close or delete it."
        )
    return records[:-1] or [""]
