"""A few lines on a table: each solver's rows by status, and the means of its results."""

import polars as pl

from sweep import text
from sweep.store.states import FAILURES

_STATUSES = ("ok", *FAILURES, "timeout", "memory")
_MOST_RESULTS = 4


def summarise(table: pl.LazyFrame) -> tuple[str, int]:
    """The text, and how many rows failed."""
    schema = table.collect_schema()
    returned = schema.names()[schema.names().index("seconds") + 1 :]
    numeric = ["seconds", *[name for name in returned if schema[name].is_numeric()][:_MOST_RESULTS]]
    is_ok = pl.col("status") == "ok"
    counts = [(pl.col("status") == status).sum().alias(status) for status in _STATUSES]
    means = [
        pl.when(is_ok).then(pl.nth(schema.names().index(name)).cast(pl.Float64)).mean().alias(f"mean {name}")
        for name in numeric
    ]
    by_solver = table.group_by("solver", maintain_order=True).agg(*counts, *means).collect(engine="streaming")
    by_solver = by_solver.drop(status for status in _STATUSES[1:] if not by_solver[status].sum())
    failed = sum(int(by_solver[status].sum()) for status in FAILURES if status in by_solver.columns)
    return text.table(by_solver.columns, by_solver.rows()), failed
