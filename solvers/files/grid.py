"""The cells of a file as text, whatever its format."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from solvers.errors import DataError
from solvers.files.words import meaning

# A header is looked for in this many rows and columns, and a table has at most this many fields.
HEAD = 500
SPACES = " "
COMMENT = r"^(?:#|//|%)"
# A pattern for what is meant as a value, be it a good one or not.
VALUE = r"^['=\"]*[-+\u2212]?[.,]?[0-9](?:[-+0-9.,:/'\u2019eETZ]|\s[0-9]{3}|\s[0-9]+:)*\"?$"

# No text file holds it, so it can stand between cells.
JOINT = "\0"


@dataclass(frozen=True)
class Grid:
    """`rows` holds a list of cells for each row, blank rows included, so that positions stay true."""

    source: str
    rows: pl.Series
    separator: str | None = None
    first_row: int = 1  # 0 where the format keeps its header apart from the rows
    transposed: bool = False
    trace: bool = False
    machines: object = None  # where the file states them
    notes: tuple[str, ...] = ()

    @cached_property
    def head(self) -> list[list[str]]:
        rows = self.rows.head(HEAD).list.head(HEAD).to_list()
        return [[(cell or "").strip() for cell in row] for row in rows]

    @property
    def is_records(self) -> bool:
        """Whether a program wrote it, so that every row below the header is meant as a job."""
        return self.first_row == 0 and not self.trace

    def column(self, index: int) -> pl.Series:
        return self.rows.list.get(index, null_on_oob=True).fill_null("").str.strip_chars()

    def row_name(self, row: int) -> str:
        number = row + self.first_row
        return f"{'column' if self.transposed else 'row'} {number}" if number else "header"

    def column_name(self, column: int) -> str:
        return f"{'row' if self.transposed else 'column'} {column + 1}"

    def error(self, row: int, message: str) -> DataError:
        return DataError(f"{self.source}, {self.row_name(row)}: {message}")

    def transpose(self) -> "Grid":
        if len(self.rows) > HEAD:
            raise self.error(HEAD, f"a table with its jobs across the columns may have only {HEAD} rows.")
        # What a comment holds after its first separator is no job's data.
        lines = [
            row.clear() if _is_comment(cells) else row
            for row, cells in zip(self.rows, self.head, strict=True)
        ]
        longest = max(map(len, lines))
        # Between spaces, a blank corner leaves no cell, and the names would move one job to the left.
        top = next((row for row, line in enumerate(lines) if len(line) >= longest - 1), 0)
        if self.separator == SPACES and 0 < len(lines[top]) < longest and not meaning(lines[top][0]).role:
            lines[top] = pl.Series([""]).append(lines[top])
        padded = {str(i): line.extend_constant("", longest - len(line)) for i, line in enumerate(lines)}
        return replace(self, rows=as_rows(pl.DataFrame(padded)), transposed=True, first_row=1)


def _is_comment(cells: list[str]) -> bool:
    """A lone # before numbers is the header of the jobs' numbers."""
    marked = bool(cells) and re.match(COMMENT, cells[0]) is not None
    return marked and not (cells[0] == "#" and all(map(is_value, filter(None, cells[1:]))))


def is_value(cell: str) -> bool:
    return re.match(VALUE, cell) is not None


def extent(cells: list[str]) -> int:
    """The number of cells, not counting blank ones at the end."""
    return max((count for count, cell in enumerate(cells, 1) if cell), default=0)


def quoted(cell: str) -> str:
    """A cell for a message: short, and without control characters."""
    return repr(cell if len(cell) <= 40 else cell[:37] + "...")


def as_rows(columns: pl.DataFrame) -> pl.Series:
    return columns.select(pl.concat_list(pl.all().fill_null(""))).to_series()


def typed_rows(rows: Iterable[Sequence[object]], decimal: str | None) -> pl.Series:
    """Rows of Python values. Numbers get the mark that the reader expects, so that none is misread."""
    lines = [JOINT.join([_text(value, decimal or ".") for value in row]) for row in rows]
    return pl.Series(lines, dtype=pl.String).str.split(JOINT)


def _text(value: object, decimal: str) -> str:
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which is no text.
        return (value if value.isascii() else value.encode(errors="replace").decode()).replace(JOINT, "")
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(abs(value).total_seconds(), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)
