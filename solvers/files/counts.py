"""First lines that count a table's jobs or columns."""

import re
from dataclasses import replace

import polars as pl

from solvers.files.grid import COMMENT, Grid, extent

_COUNTS = re.compile(r"\d{1,9}(?: \d{1,9})?")


def without_counts(grid: Grid, across: bool) -> Grid:
    """Blanks up to two numbers above the table, if each is one of its sizes, with or without its header."""
    filled = [row for row, cells in enumerate(grid.head) if any(cells) and not re.match(COMMENT, cells[0])]
    texts = [" ".join(filter(None, grid.head[row])) for row in filled[:3]]
    lines = next(
        (count for count, text in enumerate(texts) if not _COUNTS.fullmatch(text) or count == len(texts) - 1),
        0,
    )
    while lines and (
        len(" ".join(texts[:lines]).split()) > 2
        or extent(grid.head[filled[lines - 1]]) >= extent(grid.head[filled[lines]])
    ):
        lines -= 1
    numbers = [int(word) for text in texts[:lines] for word in text.split()]
    # A lone count above jobs that run down is compared with them later, which gives a better message.
    if grid.is_records or not numbers or (len(numbers) == 1 and not across):
        return grid
    below = grid.rows[filled[lines] :].list.join("").str.strip_chars()
    sizes = int(((below != "") & ~below.str.contains(COMMENT)).sum()), extent(grid.head[filled[lines]])
    if not all(any(number in (size, size - 1) for size in sizes) for number in numbers):
        return grid
    blank = pl.Series([[""]] * filled[lines], dtype=grid.rows.dtype)
    names = ", ".join(map(grid.row_name, filled[:lines]))
    note = f"Left out as the numbers of jobs and columns: {names}."
    return replace(grid, rows=blank.append(grid.rows[filled[lines] :]), notes=(*grid.notes, note))
