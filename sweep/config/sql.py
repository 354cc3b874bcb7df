"""Reading Polars SQL. Polars is imported only for a study that has an expression."""

import re
from typing import TYPE_CHECKING

from sweep.config import checks
from sweep.errors import StudyError, first_line

if TYPE_CHECKING:
    import polars as pl


def parse_sql(key: str, sql: object) -> "pl.Expr":
    import polars as pl

    sql = checks.text(key, sql)
    if re.search(r"\bselect\b", re.sub(r"'[^']*'|\"[^\"]*\"", "", sql), re.IGNORECASE):
        raise StudyError(f"`{key}` cannot hold a query. Give one expression over the factors.")
    try:
        # The brackets stop `2 n` from being read as 2 under the name n.
        return pl.sql_expr(f"({_for_polars_1(sql) if pl.__version__.startswith('1.') else sql})")
    except pl.exceptions.PolarsError as error:
        raise StudyError(f"`{key}` is not a Polars SQL expression: {sql!r}: {first_line(error)}.") from None


def _for_polars_1(sql: str) -> str:
    """Its early releases divide integers without a remainder, and read neither 1e0 nor FILTER."""
    pieces = re.split(r"""('[^']*'|"[^"]*"|/\*.*?\*/)""", sql)  # Text and comments are at the odd places.
    pieces[::2] = [
        re.sub(r"(?<![\w.])(\d+)([eE][-+]?\d+)\b", r"\1.0\2", piece).replace("/", " * 1.0 / ")
        for piece in pieces[::2]
    ]
    inside = r"((?:[^()]|\([^()]*\))*)"
    filtered = re.compile(rf"\({inside}\)\s*FILTER\s*\(\s*WHERE\b{inside}\)", re.IGNORECASE)
    return filtered.sub(
        lambda x: f"(CASE WHEN {x[2]} THEN {1 if x[1].strip() == '*' else x[1]} END)", "".join(pieces)
    )
