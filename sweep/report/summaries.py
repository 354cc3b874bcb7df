"""Tables of statistics: by solver, by cell, and as the study lays them out."""

import math
from collections.abc import Iterator

import polars as pl

from sweep.analysis import summarise
from sweep.config.reporting import TableSpec
from sweep.errors import StudyError
from sweep.report import wording
from sweep.report.contents import Item, Note, Table
from sweep.report.factors import natural
from sweep.report.results import Results

MOST_CELLS = 100_000
_MOST_METRICS = 8
_MOST_COLUMNS = 200


def by_solver(results: Results) -> Iterator[Item]:
    metrics = list(dict.fromkeys([*results.metrics, *results.measured]))
    shown = list(dict.fromkeys([*metrics[:_MOST_METRICS], "seconds"]))
    frames = [
        in_study_order(results, results.summary(metric, solver=pl.col("solver")))
        .select(pl.lit(results.label(metric)).alias("metric"), pl.all())
        .filter(pl.col("count") + pl.col("failures") > 0)
        for metric in shown
        if metric in results.table.collect_schema()
    ]
    caption = wording.sentences(
        "Each solver over all its rows",
        _legend(results),
        f"Not shown: {wording.listed(metrics[_MOST_METRICS:])}" if metrics[_MOST_METRICS:] else "",
    )
    yield Table("solvers", caption, pl.concat(frames), keys=2, folded=len(results.present) > 3)


def by_cell(results: Results, metric: str) -> Iterator[Item]:
    names = [name for name in results.factors if results.factors[name].count > 0]
    if _too_many(results, names):
        yield Note(f"The table of {metric} by cell is left out, since there are over {MOST_CELLS:,} cells.")
        return
    cells = summarise(results.table, metric, [*names, "solver"], confidence=results.spec.confidence)
    caption = wording.sentences(f"Statistics of {results.label(metric)} in each cell", _legend(results))
    yield Table(f"cells_{metric}", caption, cells, keys=len(names) + 1, folded=True)


def laid_out(results: Results, name: str, spec: TableSpec) -> Iterator[Item]:
    metrics, names = spec.metrics or (results.metric,), [*spec.rows, *spec.columns]
    if _too_many(results, [name for name in names if name != "solver"]):
        raise StudyError(f"It would have over {MOST_CELLS:,} cells. Narrow it with `where`.")
    keys = {f"#{number}": pl.col(name) for number, name in enumerate(names)}
    summaries = [results.summary(metric, **keys) for metric in metrics]
    rows, columns = list(keys)[: len(spec.rows)], list(keys)[len(spec.rows) :]
    solver = f"#{names.index('solver')}" if "solver" in names else ""
    heads = _distinct(results, summaries[0], columns, solver)
    if heads.height * len(metrics) * len(spec.statistics) > _MOST_COLUMNS:
        raise StudyError(f"It would have over {_MOST_COLUMNS} columns. Move a factor to `rows`.")
    lines, filled = _distinct(results, summaries[0], rows, solver), {}
    for head in heads.iter_rows(named=True):
        levels = [
            level if alias == solver else f"{results.label(factor)}={wording.level(level)}"
            for alias, factor in zip(columns, spec.columns, strict=True)
            if (level := head[alias]) is not None
        ]
        for metric, summary in zip(metrics, summaries, strict=True):
            cells = summary.with_columns(all=True).filter(pl.col(k).eq_missing(v) for k, v in head.items())
            cells = lines.join(cells, on=[*rows, "all"], how="left", nulls_equal=True, maintain_order="left")
            for statistic in spec.statistics:
                parts = [*levels, *[results.label(metric)] * (len(metrics) > 1 or not levels)]
                filled[" ".join(parts + [statistic] * (spec.statistics != ("mean",)))] = cells[statistic]
    labels = {results.label(name): lines[alias] for name, alias in zip(spec.rows, rows, strict=True)}
    caption = wording.sentences(
        spec.title,
        f"The {wording.listed(spec.statistics)} of {wording.listed(map(results.label, metrics))}",
        results.pooling(*names),
        wording.left_out(summaries[0]),
    )
    yield Table(name, caption, pl.DataFrame(labels | filled), keys=len(rows))


def in_study_order(results: Results, frame: pl.DataFrame, before: int = 0) -> pl.DataFrame:
    """Sort by the first `before` columns, and then by solver. A solver may be labelled with its options."""
    name = pl.col("solver").str.split(", ").list.first()
    return frame.sort(*frame.columns[:before], results.rank(name), natural(pl.col("solver")))


def _distinct(results: Results, cells: pl.DataFrame, keys: list[str], solver: str) -> pl.DataFrame:
    """The combinations of `keys`. The column `all` keeps one row where there are no keys."""
    order = [natural(pl.col(key)) if cells[key].dtype == pl.String else pl.col(key) for key in keys]
    if solver in keys:
        order[keys.index(solver)] = results.rank(pl.col(solver))
    return cells.with_columns(all=True).select(*keys, "all").unique().sort(*order, "all")


def _too_many(results: Results, names: list[str]) -> bool:
    if math.prod(results.factors[name].count + 1 for name in names) * len(results.present) <= MOST_CELLS:
        return False
    estimate = results.table.select(pl.struct("solver", *names).hash().approx_n_unique())
    return estimate.collect(engine="streaming").item() > MOST_CELLS


def _legend(results: Results) -> str:
    return (
        f"The {results.spec.confidence * 100:g}% confidence interval of the mean runs from low to high. "
        "Failed rows, and missing ones that have no finite value, are in no statistic"
    )
