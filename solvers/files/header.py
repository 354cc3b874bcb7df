"""Where a table's header is, and whether its jobs run down the rows or across the columns."""

import re
from typing import NamedTuple

from solvers.files.grid import COMMENT, SPACES, Grid, is_value
from solvers.files.options import Options
from solvers.files.words import meaning, plain

# How far below a header its first number may lie, past units, rules and comments.
_LOOK_AHEAD = 5


class Header(NamedTuple):
    """Ordered so that the likelier header is the greater."""

    has_numbers: bool
    roles: int
    down: bool
    row: int


def header_cells(grid: Grid, row: int) -> list[str]:
    """A header may be written as a comment, as NumPy does."""
    cells = grid.head[row]
    if not cells or not re.match(COMMENT, cells[0]):
        return cells
    if bare := re.sub(COMMENT + r"+\s*", "", cells[0]):
        return [bare, *cells[1:]]
    below = next((other for other in grid.head[row + 1 :] if any(map(is_value, other))), cells)
    return cells[1:] if grid.separator == SPACES and len(below) < len(cells) else cells


def find_header(grid: Grid, options: Options) -> Header | None:
    """The likeliest place of the header of the processing times. None if `columns` lists the order."""
    if options.order:
        return None
    filled = [row for row, cells in enumerate(grid.head) if any(cells)]
    named = {plain(column): role for role, column in options.chosen.items() if not column.isdecimal()}
    position = options.chosen.get("processing", "")
    found = []
    for count, row in enumerate(filled):
        cells = header_cells(grid, row)
        roles = [_role(cell, named) for cell in cells]
        if "processing" in roles:
            column = roles.index("processing")
        elif position.isdecimal() and any(roles) and not any(map(is_value, cells)):
            column = int(position) - 1
        else:
            continue
        right = [cell for cell in cells[column + 1 :] if cell]
        if (
            not grid.transposed
            and not any(roles[column + 1 :])
            and 2 * sum(map(is_value, right)) > len(right)
        ):
            others = {_role("".join(other[column : column + 1]), named) for other in grid.head}
            header = Header(True, len(others - {None}), False, row)
        else:
            below = [grid.head[other] for other in filled[count + 1 : count + 1 + _LOOK_AHEAD]]
            has_numbers = any(is_value(cell) for other in below for cell in other)
            header = Header(has_numbers, len(set(roles) - {None}), True, row)
        found.append((not _is_prose(grid, row, filled[count + 1 :]), header))
    # Of equals the first counts, since a header may be repeated further down.
    return max(found, key=lambda item: (item[0], *item[1][:3]))[1] if found else None


def _role(cell: str, named: dict[str, str]) -> str | None:
    if not cell or is_value(cell):
        return None
    return named.get(plain(cell)) or meaning(cell).role


def _is_prose(grid: Grid, row: int, later: list[int]) -> bool:
    """Whether a row is a comment or a title with more words below it: a header only as a last resort."""
    if not later:
        return False
    below = grid.head[later[0]]
    return not any(map(is_value, below)) and any(meaning(cell).role == "processing" for cell in below)
