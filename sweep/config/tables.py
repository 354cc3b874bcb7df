"""Tables of facts or of cells, as people and spreadsheets save them."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sweep.config.study_files import read_text
from sweep.errors import StudyError, first_line, suggest

_LARGEST_FILE = 2**27
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_MISSING = {
    "",
    "-",
    "\u2013",
    "\u2014",
    "?",
    "na",
    "n/a",
    "nan",
    "null",
    "#n/a",
    "#div/0!",
    "#value!",
    "#ref!",
    "#num!",
}
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)
# The cells of a rule, a code fence or a line of units.
_DECORATION = re.compile(r"|:?-{3,}:?|```\w*|\[\D*\]|\(\D*\)")
_GROUPED = r"[-+]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"


@dataclass(frozen=True)
class TextTable:
    """Cells as text, since 007 may be a name. `values` gives a column its type."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]  # of each row in the file
    typed: dict[str, list[Any]]  # the columns whose types the file records
    delimiter: str = ""

    def values(self, name: str) -> list[Any]:
        """Numbers if all its cells are, booleans if all are, and else text. A missing cell is None."""
        if name in self.typed:
            return self.typed[name]
        cells = [None if cell.lower() in _MISSING else cell for cell in self.columns[name]]
        present = [cell for cell in cells if cell is not None]
        if present and all(cell.lower() in ("true", "false") for cell in present):
            return [cell and cell.lower() == "true" for cell in cells]
        plain = [cell and self._plain_number(name, cell, present) for cell in cells]
        odd = [row for row, text in enumerate(plain) if text is not None and not _NUMBER.fullmatch(text)]
        if not odd:
            return [
                text and (int(text) if re.fullmatch(r"[-+]?\d{1,18}", text) else float(text))
                for text in plain
            ]
        # A word among numbers may be a level, as in 0.5 and sqrt. A number with a remark is a slip.
        marked = [row for row in odd if re.search(r"(^|\W)\d", str(plain[row]))]
        if marked and len(odd) <= len(present) / 2:
            raise StudyError(
                f"{self.path}, line {self.lines[marked[0]]}: `{name}` is {cells[marked[0]]!r}, "
                "among numbers. "
                "Write a plain number, or leave the cell empty."
            )
        return [cell or None for cell in self.columns[name]]

    def _plain_number(self, name: str, cell: str, column: list[str]) -> str:
        text = re.sub(r"(?<=\d)[ '_\u2019\u202f\xa0](?=\d{3}(?!\d))", "", cell.replace("\u2212", "-"))
        if not re.fullmatch(r"[-+]?[\d.,]+(?:e[-+]?\d+)?", text, re.IGNORECASE):
            return text
        if "," not in text and not (
            self.delimiter == ";" and re.fullmatch(_GROUPED.format(r"\.", ","), text)
        ):
            return text
        marks = {_decimal_mark(other) for other in column} - {None}
        if len(marks) != 1:
            raise StudyError(
                f"{self.path}: in `{name}`, {cell} could be thousands or a fraction. "
                "Save the numbers without "
                "thousands separators, and with a point for decimals."
            )
        return text.replace(".", "").replace(",", ".") if marks == {","} else text.replace(",", "")


def _decimal_mark(cell: str) -> str | None:
    """The mark that this cell proves to be the decimal one, if any."""
    for mark, other in (".,", ",."):
        grouping = re.fullmatch(_GROUPED.format(re.escape(mark), re.escape(other)), cell)
        if grouping and (cell.count(mark) > 1 or other in cell):
            return other
        if not grouping and re.fullmatch(rf"[-+]?\d*{re.escape(mark)}\d+(?:[eE][-+]?\d+)?", cell):
            return mark
    return None


def read_table(key: str, name: str, folders: Sequence[Path]) -> TextTable:
    candidates = [folder / Path(name).expanduser() for folder in reversed(folders)]
    path = next((path for path in candidates if path.is_file()), None)
    if path is None:
        nearby = [file.name for folder in folders for file in folder.glob("*.csv")]
        raise StudyError(f"`{key}`: there is no file {name}. {suggest(name, nearby)}")
    try:
        if path.suffix.lower() == ".parquet":
            import polars as pl

            frame = pl.read_parquet(path, glob=False)
            return _from_values(path, [frame.columns, *frame.rows()])
        if path.suffix.lower() in _WORKBOOKS:
            from python_calamine import CalamineWorkbook

            return _from_values(path, CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python())
    except StudyError:
        raise
    except Exception as error:
        raise StudyError(f"Cannot read {path}: {first_line(error)}. Save it as CSV.") from None
    return _from_text(path, read_text(path, _LARGEST_FILE))


def _from_values(path: Path, rows: Sequence[Sequence[Any]]) -> TextTable:
    def plain(value: Any) -> Any:
        whole = isinstance(value, float) and value.is_integer() and path.suffix != ".parquet"
        return int(value) if whole else None if isinstance(value, float) and math.isnan(value) else value

    texts = [
        (n, ["" if (x := plain(value)) is None else str(x) for value in row]) for n, row in enumerate(rows, 1)
    ]
    table = _arranged(path, texts, "")
    if path.suffix == ".parquet":
        for position, name in enumerate(rows[0]):
            values = [plain(rows[line - 1][position]) for line in table.lines]
            if all(isinstance(value, int | float | str | None) for value in values):
                table.typed[name.strip()] = values
    return table


def _from_text(path: Path, text: str) -> TextTable:
    """The delimiter is the one that gives the most lines a common number of cells."""
    stated = re.match(r'"?sep=(.)"?\n', text)
    lines = [
        "" if re.match(r"\s*#(\s|$|[^,;\t]*$)", line) else line
        for line in text.rstrip("\x1a\x00").split("\n")
    ]
    lines[0] = "" if stated else lines[0]

    def rows(delimiter: str, most: int | None = None) -> list[tuple[int, list[str]]]:
        source = "\n".join(
            line.replace("\t", " ").strip() if delimiter == " " else line for line in lines[:most]
        )
        reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
        try:
            return [(reader.line_num, row) for row in reader]
        except csv.Error as error:
            raise StudyError(f"{path}, line {reader.line_num}: {error}. Close its quotes.") from None

    def fit(delimiter: str) -> int:
        widths = Counter(len(row) for _, row in rows(delimiter, 200) if len(row) > 1)
        return max(widths.values(), default=0)

    delimiter = stated[1] if stated else max("\t;,|", key=fit)
    if fit(delimiter) < 2 and fit(" ") == sum(bool(row) for _, row in rows(" ", 200)):
        delimiter = " "
    return _arranged(path, rows(delimiter), delimiter)


def _arranged(path: Path, numbered: list[tuple[int, list[str]]], delimiter: str) -> TextTable:
    """The header is the first line that is as wide as the table.

    Titles above it and empty lines are passed over.
    """
    trimmed = [(line, [cell.strip(" \t\xa0\u200b\ufeff") for cell in row]) for line, row in numbered]
    rows = [(line, row) for line, row in trimmed if any(row) and not all(map(_DECORATION.fullmatch, row))]
    filled = [sum(map(bool, row)) for _, row in rows]
    usual = Counter(filled).most_common(1)[0][0] if rows else 0
    first = next((i for i, count in enumerate(filled) if count >= min(usual, 2) and count >= usual - 1), 0)
    if len(rows) < first + 2:
        raise StudyError(f"{path} needs a line of column names, and a line for each row.")
    (_, header), body = rows[first], [(line, row) for line, row in rows[first + 1 :] if row != rows[first][1]]
    if len(body) > 1 and not body[0][1][0] and not re.search(r"\d", "".join(body[0][1])):  # Units.
        body.pop(0)
    if len(body) > 1 and body[-1][1][0].lower().rstrip(":") in ("total", "sum"):
        body.pop()
    for line, row in body:
        if any(row[len(header) :]):
            raise StudyError(
                f"{path}, line {line}: more cells than the header has. Quote any that hold {delimiter!r}."
            )
    names = [name.lstrip("# ") for name in header]
    for name, count in Counter(filter(None, names)).items():
        if count > 1 or _NUMBER.fullmatch(name):
            problem = "stands twice" if count > 1 else "is a number"
            raise StudyError(
                f"{path}: the column name {name} {problem}. The first line must name each column once."
            )
    columns = {
        name: [row[i] if i < len(row) else "" for _, row in body] for i, name in enumerate(names) if name
    }
    return TextTable(path, columns, [line for line, _ in body], {}, delimiter)
