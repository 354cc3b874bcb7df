"""Which column of a table holds what."""

import re
from dataclasses import dataclass, replace

from solvers.errors import DataError
from solvers.files.counts import without_counts
from solvers.files.grid import COMMENT, HEAD, Grid, extent, is_value, quoted
from solvers.files.header import find_header, header_cells
from solvers.files.options import OTHERS, Options
from solvers.files.words import SECONDS_IN, meaning, plain, role_of

_WIDE = 10  # columns


@dataclass(frozen=True)
class Layout:
    """The jobs lie in the rows of `grid` from `first` on. Without a header, every header is empty."""

    grid: Grid
    first: int
    headers: list[str]
    used: dict[str, int]  # role -> column
    ignored: set[int]
    notes: list[str]  # on what was left out or assumed; each later step adds its own

    def label(self, column: int) -> str:
        header = "".join(self.headers[column : column + 1])
        return quoted(header) if header else self.grid.column_name(column)

    def place(self, row: int, column: int) -> str:
        names = [self.grid.row_name(row), self.grid.column_name(column)]
        header = f" ({self.label(column)})" if self.headers[column] else ""
        return f"{self.grid.source}, {', '.join(names[::-1] if self.grid.transposed else names)}{header}"


def find_layout(grid: Grid, options: Options) -> Layout:
    if not any(map(any, grid.head)):
        raise DataError(f"{grid.source}: there are no jobs in it. It needs a header and a row for each job.")
    grid = without_counts(grid, options.across)
    header = find_header(grid, options)
    notes = list(grid.notes)
    if header and header.doubtful and not options.across:
        way, remedy = ("down the rows", "across") if header.down else ("across the columns", "columns")
        other = options.spell(remedy, None if header.down else _listed(["name", "p", "r"], grid))
        notes.append(f"The jobs are taken to run {way}. If they do not, say so, as with {other}.")
    if options.across or (header and not header.down):
        if options.order and (blank := next(row for row, cells in enumerate(grid.head) if any(cells))):
            listed = len(options.order) == sum(map(any, grid.head))  # Without the blank rows above.
            options = replace(options, columns=["-"] * blank * listed + options.order)
        grid = grid.transpose()
        header = find_header(grid, options)
    if header:
        first, headers = _with_units(grid, header.row)
    elif options.chosen.get("processing", "").isdecimal():
        first, headers = _first_numbers(grid, options)
    else:
        raise _no_header(grid, options)
    ignored = {column for word in options.ignored for column in _matching(word, headers, by_role=True)}
    layout = Layout(grid, first, headers, {}, ignored, notes)
    _assign_roles(layout, options)
    for word in options.ignored:
        role = role_of(word)
        if role in layout.used and not _matching(word, headers):
            ignored.add(layout.used.pop(role))
        # A role may be absent, so that one setting serves a folder of files.
        elif not (role or word == OTHERS or _matching(word, headers)):
            layout.notes.append(f"There is no column {quoted(word)} to ignore.")
    if "processing" not in layout.used:
        raise DataError(f"{grid.source}: the processing times are needed. Take them out of `ignore`.")
    if OTHERS in options.ignored:
        ignored.update(set(range(len(headers))) - set(layout.used.values()))
    return layout


def _with_units(grid: Grid, row: int) -> tuple[int, list[str]]:
    """The first row below the header, and the headers. A row of units is part of them."""
    headers = header_cells(grid, row)
    if any(grid.rows[row][HEAD:].str.strip_chars()):
        raise grid.error(row, f"a table may have at most {HEAD} headers. Delete those that are not needed.")
    below = [cell.strip("()[]") for cells in grid.head[row + 1 : row + 2] for cell in cells]
    if any(map(is_value, below)) or not any(plain(cell) in SECONDS_IN for cell in below[1:] or below):
        return row + 1, headers
    units = below + [""] * len(headers)
    return row + 2, [f"{name} ({unit})" if unit else name for name, unit in zip(headers, units, strict=False)]


def _numeric_rows(grid: Grid) -> list[int]:
    return [
        row
        for row, cells in enumerate(grid.head)
        if any(map(is_value, cells)) and not re.match(COMMENT + r"(?:\s|$)", cells[0])
    ]


def _first_numbers(grid: Grid, options: Options) -> tuple[int, list[str]]:
    """Where the jobs start in a table whose columns go by position, and blank headers for it."""
    rows = _numeric_rows(grid)
    if not rows:
        raise DataError(f"{grid.source}: there are no numbers in it. Is this the right file?")
    widths = [extent(grid.head[row]) for row in rows[:2]]
    # A lone number above wider rows counts the jobs.
    first = rows[0] + (widths[0] == 1 < widths[-1])
    width = max(widths)
    if options.order and len(options.order) != width:
        raise grid.error(
            rows[widths.index(width)],
            f"it has {width} cells, but `columns` lists {len(options.order)}. List each, with - for one to "
            f"leave out. If the jobs run across the columns, add {options.spell('across')}.",
        )
    return first, [""] * width


def _matching(word: str, headers: list[str], by_role: bool = False) -> list[int]:
    """The columns that a position, a header or, failing those, another word for the same thing names."""
    if word.isdecimal():
        return [int(word) - 1] if 1 <= int(word) <= len(headers) else []
    found = [column for column, header in enumerate(headers) if plain(header) == plain(word)]
    role = role_of(word) if by_role else None
    return found or [column for column, header in enumerate(headers) if role and role_of(header) == role]


def _assign_roles(layout: Layout, options: Options) -> None:
    grid, headers, used = layout.grid, layout.headers, layout.used
    header_row = max(layout.first - 1, 0)
    for role, word in options.chosen.items():
        columns = _matching(word, headers)
        if len(columns) != 1 or columns[0] in used.values():
            fault = "is not there" if not columns else "is there twice, or has two roles"
            offer = ", ".join(f"{i + 1}: {layout.label(i)}" for i in range(min(len(headers), 20)))
            raise grid.error(header_row, f"{word!r} {fault}. Choose by header or number from {offer}.")
        if columns[0] not in layout.ignored:
            used[role] = columns[0]
    if options.order:
        layout.ignored.update(set(range(len(headers))) - set(used.values()))
    free = [column for column in range(len(headers)) if column not in (*layout.ignored, *used.values())]
    ranked = sorted((m.role, m.rank, column) for column in free if (m := meaning(headers[column])).role)
    for role, rank, column in ranked:
        if role in used or role in options.chosen:
            continue
        rivals = [other for *same, other in ranked if same == [role, rank]]
        if len(rivals) > 1 and role != "name":
            both = " and ".join(f"{grid.column_name(i)} ({layout.label(i)})" for i in rivals[:2])
            remedy = options.spell("columns", f"{role}={rivals[0] + 1}")
            raise grid.error(header_row, f"{both} could both be `{role}`. Choose one, as with {remedy}.")
        used[role] = column
    dates = [column for column in free if role_of(headers[column]) == "due"]
    if options.due is not False and "due" not in options.chosen and dates:
        if len(dates) > 1:
            remedy = options.spell("columns", f"due={dates[0] + 1}")
            raise grid.error(header_row, f"several columns could be `due`. Choose one, as with {remedy}.")
        used["due"] = dates[0]
    # The corner of a table is often blank, above its names.
    corner = next((column for column, header in enumerate(headers) if header), 0) - 1
    if "name" not in used and corner in free and (grid.column(corner)[layout.first :] != "").any():
        used["name"] = corner


def _listed(roles: list[str], grid: Grid) -> str:
    width = max(map(extent, grid.head))
    return ",".join([*roles, *"-" * width][:width])


def _choice(headers: list[str]) -> str:
    """The last column, by its number if its header would not survive in a list."""
    header = headers[extent(headers) - 1]
    is_fit = len(header) <= 40 and "," not in header and headers.count(header) == 1 and header.isprintable()
    return header if is_fit else str(extent(headers))


def _no_header(grid: Grid, options: Options) -> DataError:
    filled = [row for row, cells in enumerate(grid.head) if any(cells)]
    numeric = _numeric_rows(grid)
    if not filled:
        return DataError(f"{grid.source}: there are only comments in it. Add a header and the jobs.")
    width = max(sum(map(bool, grid.head[row])) for row in numeric or filled)
    worded = [row for row in filled if row < min(numeric, default=len(grid.head))]
    worded = [row for row in worded if not (numeric and re.match(COMMENT, grid.head[row][0]))]
    if worded and (not numeric or sum(map(bool, grid.head[worded[-1]])) >= width - 1):
        row = worded[-1] if numeric else worded[0]
        headers = [cell for cell in grid.head[row] if cell]
        wanted = options.chosen.get("processing")
        return grid.error(
            row,
            f"none of {', '.join(map(quoted, headers[:12]))} is "
            f"{repr(wanted) if wanted else 'a known word for the processing time, such as p or duration'}. "
            f"Say which it is, as with {options.spell('columns', f'p={_choice(grid.head[row])}')}.",
        )
    if options.due and width >= _WIDE:
        return grid.error(
            numeric[0],
            "there is no header. If this is a file of OR-Library, choose an instance, "
            f"as with {options.spell('instance', '1')}. "
            "Otherwise add a header.",
        )
    example = ",".join(
        ["p", *("wd" if options.due and width > 2 else "d" if options.due else "rw"), *"-" * width][:width]
    )
    return grid.error(
        numeric[0],
        f"there is no header to say what the {width} column(s) hold. Give their order, for example "
        f"{options.spell('columns', example)}: p is the processing time, r the release date, w the weight; "
        "there are also name, priority, d for the due date, and - for a column to leave out.",
    )
