"""Parquet files."""

import io

import polars as pl

from solvers.errors import DataError
from solvers.files.grid import Grid, as_rows, typed_rows
from solvers.files.options import Options


def read_parquet(source: str, data: bytes, options: Options) -> Grid:
    # Polars' own reader panics over some damaged files.
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        table = pl.DataFrame(ParquetFile(io.BytesIO(data)).read())
    except (pyarrow.ArrowException, pl.exceptions.PolarsError, OSError, ValueError):
        raise DataError(f"{source}: the Parquet file is damaged or cut short. Write it again.") from None
    rows = typed_rows([table.columns], None)
    if table.width:
        rows.append(as_rows(pl.DataFrame([_as_text(column, options.decimal) for column in table])))
    return Grid(source, rows, first_row=0)


def _as_text(column: pl.Series, decimal: str | None) -> pl.Series:
    if column.dtype.is_numeric():
        text = column.cast(pl.String).str.strip_suffix(".0")
        return text.str.replace(".", ",", literal=True) if decimal == "," else text
    if column.dtype.is_nested() or column.dtype in (pl.Duration, pl.Binary):
        return typed_rows(zip(column.to_list()), decimal).list.first().alias(column.name)
    return column.cast(pl.String)
