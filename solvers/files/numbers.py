"""Numbers as people write them: with a decimal point or comma, and with or without grouped thousands."""

import polars as pl

from solvers.files.grid import quoted
from solvers.files.options import Options


class Ambiguous(Exception):
    """A cell that only an option can settle. Its arguments are the cell's index and the message."""


def has_decimal_commas(cells: pl.Series) -> bool:
    marked = cells.filter(cells.str.contains(",", literal=True))
    return bool((_read(marked, ",").is_not_null() & _read(marked, ".").is_null()).any())


def read_numbers(cells: pl.Series, options: Options, points_may_group: bool) -> pl.Series:
    """Int64 if every cell is a plain integer, else Float64, with null for what is no number.

    `1,234` is read only if the option or another cell of the column shows which mark is the decimal one.
    The same goes for `1.234` if `points_may_group`.
    """
    integers = cells.cast(pl.Int64, strict=False)
    if not integers.has_nulls():
        return integers
    if options.decimal != "," and not points_may_group:
        reals = cells.cast(pl.Float64, strict=False)
        if not reals.has_nulls():
            return reals
    if options.decimal:
        return _read(cells, options.decimal)
    by_point, by_comma = _read(cells, "."), _read(cells, ",")
    shows_point = (by_point.is_not_null() & by_comma.is_null()).any()
    shows_comma = (by_comma.is_not_null() & by_point.is_null()).any()
    if shows_point == shows_comma:
        doubtful = (by_point != by_comma) & (cells.str.contains(",", literal=True) | points_may_group)
        if doubtful.any():
            index = doubtful.arg_true()[0]
            raise Ambiguous(
                index,
                f"{quoted(cells[index])} could be {by_point[index]:.15g} or {by_comma[index]:.15g}. Name the "
                f"decimal mark: {options.spell('decimal', '.')} for the first, "
                f"{options.spell('decimal', ',')} for the second.",
            )
    return by_comma.fill_null(by_point) if shows_comma else by_point.fill_null(by_comma)


def _read(cells: pl.Series, decimal: str) -> pl.Series:
    group = rf"[{',' if decimal == '.' else '.'}\s'\u2019]"
    whole = rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    # A spreadsheet keeps a number as text by writing '4 or ="4".
    cell = pl.col("cell").str.strip_chars("'=\"").str.replace("\u2212", "-", literal=True)
    valid = cell.str.contains(rf"^[-+]?{whole}(?:[{decimal}][0-9]*)?(?:[eE][-+]?[0-9]+)?$")
    bare = cell.str.replace_all(group, "").str.replace(",", ".", literal=True)
    return cells.to_frame("cell").select(pl.when(valid).then(bare.cast(pl.Float64, strict=False))).to_series()
