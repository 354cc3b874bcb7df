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
        return pl.sql_expr(f"({sql})")
    except pl.exceptions.PolarsError as error:
        raise StudyError(f"`{key}` is not a Polars SQL expression: {sql!r}: {first_line(error)}.") from None
