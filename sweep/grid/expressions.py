"""The Polars SQL of `derived` and `where`."""

import re
from collections.abc import Collection

import polars as pl

from sweep.config.sql import parse_sql
from sweep.errors import StudyError, first_line, suggest
from sweep.grid.plain_levels import canonical

_CHANGING = re.compile(
    r"\b((?:random|rand|now|uuid)(?=\s*\()|(?:current_|local)(?:date|time|timestamp)\b)", re.I
)
_ACROSS_ROWS = re.compile(
    r"\.(min|max|sum|mean|median|std|var|count|len|n_unique|first|last|quantile|over|shift|rank|reverse|cum_\w+)\("
    r"|(?<![.\w])len\(\)"
)


def factors_in(key: str, sql: object, known: Collection[str]) -> list[str]:
    """Validate an expression, and list the factors that it names."""
    unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "", str(sql))
    if (found := _CHANGING.search(unquoted)) and found[1] not in known:
        raise StudyError(
            f"`{key}` uses {found[1]}, which would give another grid each time that it is read. Write the "
            "value out; for a fixed tenth of the cells, use a rule such as (a * 7 + b) % 10 = 0."
        )
    names = list(dict.fromkeys(parse_sql(key, sql).meta.root_names()))
    for name in names:
        if name not in known:
            raise StudyError(
                f"`{key}` names `{name}`, which is no factor. {suggest(name, known)} "
                "Text goes in single quotes."
            )
    return names


def condition(key: str, sql: str, cells: pl.DataFrame, unknown: bool = False) -> pl.Series:
    """Which cells pass. As in SQL, a comparison with null does not, unless `unknown` says so."""
    passed = _evaluate(key, sql, cells)
    if passed.dtype != pl.Boolean:
        raise StudyError(f"`{key}` must be a condition such as 'n > 10', but {sql!r} gives {passed.dtype}.")
    return passed.fill_null(unknown)


def derive(name: str, sql: str, cells: pl.DataFrame) -> pl.Series:
    """The canonical levels of a derived factor."""
    levels = _evaluate(f"derived.{name}", sql, cells).alias(name)
    if levels.dtype.is_integer():
        _refuse_overflow(name, sql, cells, levels)
        return levels.cast(pl.Int64)
    if levels.dtype.is_numeric():
        levels = levels.cast(pl.Float64).fill_nan(None)
        inexact = levels.filter(levels != levels.round()).unique()
        return levels.replace(inexact, pl.Series([float(canonical(x)) for x in inexact], dtype=pl.Float64))
    if levels.dtype not in (pl.String, pl.Boolean):
        raise StudyError(f"`derived.{name}` gives {levels.dtype}. It must give numbers, text or booleans.")
    return levels


def _refuse_overflow(name: str, sql: str, cells: pl.DataFrame, levels: pl.Series) -> None:
    """Integers wrap around silently, so compare with the same sum in floating point."""
    try:
        real = cells.with_columns(pl.col(pl.Int64).cast(pl.Float64)).with_columns(_=pl.sql_expr(sql))["_"]
    except pl.exceptions.PolarsError:  # An operation that only integers have.
        return
    if ((real.cast(pl.Float64) - levels).abs() > 2.0**31).any():
        raise StudyError(
            f"`derived.{name}` overflows its integers. Start the expression with 1e0 * to use reals."
        )


def _is_row_by_row(expression: pl.Expr, cells: pl.DataFrame) -> bool:
    if hasattr(expression.meta, "is_row_separable"):
        return expression.meta.is_row_separable(schema=cells.schema)
    # Polars 1 does not tell, but its plan names whatever aggregates or looks at other rows.
    plan = re.sub(r'"[^"]*"', "", cells.lazy().select(expression).explain(optimized=False))
    return not _ACROSS_ROWS.search(plan)


def _evaluate(key: str, sql: str, cells: pl.DataFrame) -> pl.Series:
    expression = parse_sql(key, sql)
    try:
        if expression.meta.root_names() and not _is_row_by_row(expression, cells):
            raise StudyError(f"`{key}` looks across cells, as max() does. Use only the factors of one cell.")
        return cells.with_columns(expression.alias("#"))["#"]
    except pl.exceptions.PolarsError as error:
        raise StudyError(f"`{key}` cannot be computed: {sql!r}: {first_line(error)}.") from None
