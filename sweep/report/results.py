"""The table that a report describes, with its derived metrics and the survey of its factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import polars as pl

from sweep.analysis import summarise
from sweep.analysis.columns import collect, column, factors_of, metrics_of, named, succeeded, usable
from sweep.errors import StudyError, first_line
from sweep.report.factors import Factor, survey
from sweep.report.wording import listed
from sweep.study.reporting import PredictSpec, ReportSpec, expression

# A table up to this size is read once. A larger one is streamed for each view.
IN_MEMORY = 500_000


@dataclass(frozen=True)
class Results:
    stored: pl.LazyFrame
    table: pl.LazyFrame  # with derived metrics, and without errors and arrays
    instance: list[str]
    solvers: list[str]  # in the study's order
    spec: ReportSpec
    predict: PredictSpec

    @cached_property
    def rows(self) -> int:
        return collect(self.table.select(pl.len())).item()

    @cached_property
    def factors(self) -> dict[str, Factor]:
        return survey(self.table, factors_of(self.table))

    @cached_property
    def varying(self) -> list[Factor]:
        """Numeric factors come first, then those of the instance, then those with more levels."""
        factors = [factor for factor in self.factors.values() if factor.count > 1]
        return sorted(factors, key=lambda f: (not f.numeric, f.name not in self.instance, -f.count))

    @cached_property
    def present(self) -> list[str]:
        """The solvers that have rows."""
        found = set(collect(self.table.select("solver").unique())["solver"])
        return [name for name in self.solvers if name in found]

    @cached_property
    def measured(self) -> list[str]:
        """The numeric results that have a value. Those that more solvers return come first."""
        names = metrics_of(self.table)[:-1]
        counts = (usable(self.table, name).count().alias(str(i)) for i, name in enumerate(names))
        solvers = collect(self.table.group_by("solver").agg(counts)).drop("solver")
        reach = {name: (solvers[str(i)] > 0).sum() for i, name in enumerate(names)}
        return sorted((name for name in names if reach[name]), key=lambda name: -reach[name])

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
        rows = self.table.select("solver", "status", absent=column(named(self.table, metric)[0]).is_null())
        solvers = collect(rows.filter(pl.col("status") == "ok").group_by("solver").agg(pl.all("absent")))
        without = solvers.filter("absent")["solver"].to_list()
        if not 0 < len(without) < len(self.present):
            return self
        return replace(self, table=self.table.filter(~pl.col("solver").is_in(without)))

    def where(self, sql: str | None) -> "Results":
        if sql is None:
            return self
        kept = replace(self, table=self.table.filter(_expression(self.table, "where", sql)))
        if not kept.rows:
            raise StudyError(f"No row passes {sql!r}.")
        return kept

    def summary(self, metric: str, **keys: pl.Expr) -> pl.DataFrame:
        """`summarise` by computed keys."""
        rows = self.table.select("status", value=usable(self.table, metric), **keys)
        return summarise(rows, "value", list(keys), confidence=self.spec.confidence)


def with_derived(table: pl.LazyFrame, name: str, sql: str, instance: list[str]) -> pl.LazyFrame:
    """An aggregate in a derived metric spans the rows of one instance. Failed rows contribute nothing."""
    value = _expression(table, f"report.derived.{name}", sql)
    masked = [column(x) for x in metrics_of(table) if x in value.meta.root_names()]
    table = table.with_columns(pl.when(succeeded(table)).then(result) for result in masked)
    return table.with_columns(value.over(*instance, "replicate").alias(name))


def slim(stored: pl.LazyFrame) -> pl.LazyFrame:
    schema = stored.collect_schema()
    bulky = ("error", *(name for name, dtype in schema.items() if dtype.is_nested() or dtype == pl.Binary))
    table = stored.select(column(name) for name in schema if name not in bulky)
    return collect(table).lazy() if collect(stored.select(pl.len())).item() <= IN_MEMORY else table


def _expression(table: pl.LazyFrame, key: str, sql: str) -> pl.Expr:
    parsed = expression(key, sql)
    try:
        named(table, parsed.meta.root_names())
        table.head(100).select(parsed).collect()
    except (StudyError, pl.exceptions.PolarsError) as error:
        raise StudyError(f"`{key}` cannot be computed: {first_line(error)}") from None
    return parsed
