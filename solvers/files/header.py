"""Where a table's header is, and whether its jobs run down the rows or across the columns."""

import re
from typing import NamedTuple

from solvers.files.grid import COMMENT, SPACES, Grid, is_value
from solvers.files.options import Options
from solvers.files.words import meaning, plain

# How far below a header its first number may lie, past units, rules and comments.
_LOOK_AHEAD = 5


class Header(NamedTuple):
    row: int
    down: bool  # the jobs run down the rows
    roles: int  # how many of its words are known
    share: float  # and what share of all its words that is
    spelt_out: bool  # the word for the processing time is more than a letter, which could name a job
    has_numbers: bool
    doubtful: bool = False  # the table reads as well the other way round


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
    found = []
    for count, row in enumerate(filled, 1):
        below = [grid.head[other] for other in filled[count : count + _LOOK_AHEAD]]
        if header := _as_header(grid, row, below, options):
            found.append((not _is_title(header, below), header.has_numbers, header.roles, header))
    # Of equals the first counts, since a header may be repeated further down.
    ranked = [header for *_, header in sorted(found, key=lambda item: item[:3], reverse=True)]
    if not ranked:
        return None
    rival = next((other for other in ranked if other.down != ranked[0].down and other.has_numbers), None)
    if rival is None or rival.roles < 2:
        return ranked[0]
    # Jobs called P, Q and R make a header of their own.
    best = max(ranked[0], rival, key=lambda header: (header.spelt_out, header.share, header.down))
    return best._replace(doubtful=rival.spelt_out == ranked[0].spelt_out)


def _as_header(grid: Grid, row: int, below: list[list[str]], options: Options) -> Header | None:
    named = {plain(column): role for role, column in options.chosen.items() if not column.isdecimal()}
    position = options.chosen.get("processing", "")
    cells = header_cells(grid, row)
    roles = [_role(cell, named) for cell in cells]
    if "processing" in roles:
        column = roles.index("processing")
    elif position.isdecimal() and any(roles) and not any(map(is_value, cells)):
        column = int(position) - 1
    else:
        return None
    beneath = ["".join(other[column : column + 1]) for other in grid.head]
    right = [cell for cell in cells[column + 1 :] if cell]
    # If the times are missing, other headers in the same column still show which way the table runs.
    lies_flat = 2 * sum(map(is_value, right)) >= len(right) > 0 or (
        len(cells) > column + 1 and any(meaning(word).role == "release" for word in beneath)
    )
    across = lies_flat and not grid.transposed and sum(map(bool, roles)) == 1
    words = beneath if across else cells
    known = len({_role(word, named) for word in words} - {None})
    has_numbers = across or any(is_value(cell) for other in below for cell in other)
    spelt_out = len("".join(cells[column : column + 1])) > 1
    return Header(row, not across, known, known / max(sum(map(bool, words)), 1), spelt_out, has_numbers)


def _role(cell: str, named: dict[str, str]) -> str | None:
    if not cell or is_value(cell):
        return None
    return named.get(plain(cell)) or meaning(cell).role


def _is_title(header: Header, below: list[list[str]]) -> bool:
    """Whether another header follows at once, so that this one is only a title or a comment."""
    cells = below[0] if below else []
    roles = {meaning(cell).role for cell in cells} - {None}
    return not any(map(is_value, cells)) and "processing" in roles and len(roles) >= header.roles
