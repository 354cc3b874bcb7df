"""The table that a report describes, and what its views need to know about it."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from sweep.analysis import summarise
from sweep.analysis.selection import collect, column, factors_of, metrics_of, succeeded, usable
from sweep.config.reporting import PredictSpec, ReportSpec
from sweep.errors import StudyError
from sweep.report.factors import Factor, survey
from sweep.report.loading import checked
from sweep.report.wording import listed


@dataclass(frozen=True)
class Results:
    stored: pl.LazyFrame
    table: pl.LazyFrame  # with derived metrics, and without errors and arrays
    instance: list[str]
    solvers: list[str]  # in the study's order
    spec: ReportSpec
    predict: PredictSpec

    @cached_property
    def _counts(self) -> pl.DataFrame:
        """For each solver: its rows, those that are ok, and those that have each metric, by its number."""
        filled = (column(name).count().alias(str(i)) for i, name in enumerate(metrics_of(self.table)))
        return collect(
            self.table.group_by("solver").agg(*filled, rows=pl.len(), ok=succeeded(self.table).sum())
        )

    @property
    def rows(self) -> int:
        return int(self._counts["rows"].sum())

    @cached_property
    def factors(self) -> dict[str, Factor]:
        return {name: survey(self.table, name) for name in factors_of(self.table)}

    @cached_property
    def varying(self) -> list[Factor]:
        """Numeric factors come first, then those of the instance, then those with more levels."""
        factors = [factor for factor in self.factors.values() if factor.count > 1]
        return sorted(factors, key=lambda f: (not f.numeric, f.name not in self.instance, -f.count))

    @property
    def present(self) -> list[str]:
        """The solvers that have rows."""
        return [name for name in self.solvers if name in self._counts["solver"]]

    @cached_property
    def measured(self) -> list[str]:
        """The numeric results that have a value. Those that more solvers return come first."""
        reach = {name: (self._counts[str(i)] > 0).sum() for i, name in enumerate(metrics_of(self.table)[:-1])}
        return sorted((name for name in reach if reach[name]), key=lambda name: -reach[name])

    @cached_property
    def metrics(self) -> list[str]:
        """The metrics to draw."""
        schema = self.table.collect_schema()
        numbers = [name for name in self.measured if schema[name] != pl.Boolean] or self.measured
        others = [name for name in metrics_of(self.table) if name in numbers[1:]]
        return list(self.spec.metrics) or numbers[:1] + others[:1]

    @property
    def metric(self) -> str:
        return (self.metrics or ["seconds"])[0]

    def label(self, name: str) -> str:
        return self.spec.labels.get(name, name)

    def rank(self, solver: pl.Expr) -> pl.Expr:
        return solver.replace_strict(self.solvers, range(len(self.solvers)), default=None)

    def pooling(self, *shown: str) -> str:
        """The sentence that names what varies within one point of a view."""
        varying = [factor.name for factor in self.varying] + ["solver"] * (len(self.present) > 1)
        pooled = [name for name in varying if name not in shown]
        return f"Pooled over {listed(pooled)}" if pooled else ""

    def having(self, metric: str) -> "Results":
        """Without the solvers that succeed but do not return the metric."""
        if metric not in (metrics := metrics_of(self.table)):
            return self
        absent = pl.col(str(metrics.index(metric))) == 0
        without = self._counts.filter(absent, pl.col("ok") > 0)["solver"].to_list()
        if not 0 < len(without) < len(self.present):
            return self
        return replace(self, table=self.table.filter(~pl.col("solver").is_in(without)))

    def where(self, sql: str | None) -> "Results":
        if sql is None:
            return self
        kept = replace(self, table=self.table.filter(checked(self.table, "where", sql)))
        if not kept.rows:
            raise StudyError(f"No row passes {sql!r}.")
        return kept

    def summary(self, metric: str, **keys: pl.Expr) -> pl.DataFrame:
        """`summarise` by computed keys."""
        rows = self.table.select("status", value=usable(self.table, metric), **keys)
        return summarise(rows, "value", list(keys), confidence=self.spec.confidence)
