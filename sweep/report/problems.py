"""Failed rows, and results that contradict each other."""

from collections.abc import Iterator

import polars as pl

from sweep.analysis import contradictions
from sweep.analysis.selection import collect, metrics_of
from sweep.analysis.summary import commonest_errors
from sweep.report import wording
from sweep.report.contents import Item, Note, Table
from sweep.report.loading import IN_MEMORY, whole_instances
from sweep.report.results import Results

_MOST_MESSAGES = 20
_MOST_CONTRADICTIONS = 10_000


def failures(results: Results) -> Iterator[Item]:
    failed = results.stored.filter(pl.col("status") != "ok")
    counts = collect(failed.group_by("solver", "status").len("rows").sort("solver", "status"))
    if counts.is_empty():
        yield Note("No row failed or hit a limit.")
        return
    statuses = counts.group_by("status").agg(pl.sum("rows")).sort("status").iter_rows()
    listing = wording.listed(f"{rows:,} {status}" for status, rows in statuses)
    yield Note(f"{counts['rows'].sum():,} of {results.rows:,} rows failed or hit a limit: {listing}.", True)
    yield Table("failures", "The rows that are not ok.", counts, keys=2)
    messages = commonest_errors(failed.head(IN_MEMORY), ["solver", "status"])
    more = messages.height - _MOST_MESSAGES
    caption = wording.sentences(
        "The commonest messages, each with a task to replay",
        f"They are counted in the first {IN_MEMORY:,} failed rows" * (counts["rows"].sum() > IN_MEMORY),
        f"{more:,} more are not shown" * (more > 0),
    )
    yield Table("errors", caption, messages.head(_MOST_MESSAGES), keys=3)


def inconsistencies(results: Results) -> Iterator[Item]:
    names = {"objective", "bound", "optimal"} & set(metrics_of(results.stored))
    if not results.spec.contradictions or "objective" not in names or len(names) < 2:
        return
    found, maximize = pl.DataFrame(), "objective" in results.spec.maximize
    rows = results.stored.select(*results.factors, "replicate", "task", "solver", "status", *names)
    for piece in whole_instances(rows, results.instance):
        found = pl.concat([found, contradictions(piece, instance=results.instance, maximize=maximize)])
        if found.height > _MOST_CONTRADICTIONS:
            break
    if found.is_empty():
        yield Note("No objective beats a bound or a proved optimum of the same instance.")
        return
    count = f"over {_MOST_CONTRADICTIONS:,}" if found.height > _MOST_CONTRADICTIONS else f"{found.height:,}"
    kinds = wording.listed(found["kind"].unique().sort())
    yield Note(
        f"Results contradict each other in {count} of the rows: {kinds}. A solver is wrong, unless the "
        "solvers solve different problems. If they do, set report.contradictions=false.",
        alarming=True,
    )
    caption = "Rows whose objective is better than the limit that another row, or the same one, claims."
    yield Table(
        "contradictions", caption, found.head(_MOST_CONTRADICTIONS), keys=found.columns.index("other") + 2
    )
