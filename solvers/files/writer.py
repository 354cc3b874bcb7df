"""A schedule as a table, and that table as a file."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from solvers.jobs import Array
from solvers.schedule import Schedule

SUFFIXES = (".csv", ".tsv", ".parquet")
# What a name must not send to a terminal or a figure.
UNPRINTABLE = r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]"


def schedule_table(schedule: Schedule, names: Sequence[str], lengths: Array) -> pl.DataFrame:
    """One row for each job, in the jobs' own order. A project has no machines."""
    table = pl.DataFrame(
        {
            "job": pl.Series(names, dtype=pl.String),
            "machine": schedule.machine,
            "start": schedule.start,
            "end": schedule.start + lengths,
        }
    )
    return table.drop("machine") if schedule.problem == "labour" else table


def write_table(table: pl.DataFrame, path: Path) -> None:
    # Polars would take a name such as s3://... or ~ for more than a path.
    with path.open("wb") as file:
        if path.suffix.lower() == ".parquet":
            table.write_parquet(file)
            return
        # A spreadsheet runs a cell that starts with one of these signs, even in quotes.
        table.with_columns(pl.col("job").str.replace(r"^(\s*[-=+@])", "'${1}")).write_csv(
            file,
            separator="\t" if path.suffix.lower() == ".tsv" else ",",
            # With quotes, one that splits at semicolons cannot find a formula inside a name.
            quote_style="non_numeric" if table["job"].str.contains("[;\t,]").any() else "necessary",
            # Excel reads UTF-8 only after the mark, which other programs would rather not see.
            include_bom=table["job"].str.contains(r"[^\x00-\x7f]").any(),
        )
