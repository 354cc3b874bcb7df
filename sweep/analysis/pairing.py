"""Which rows solved the same instance, and what each is measured against."""

from dataclasses import dataclass

import polars as pl

from sweep.analysis.selection import TOLERANCE, Frame, Names, collect, column, factors_of, named, usable
from sweep.errors import StudyError, suggest

_SAMPLE = 10_000
_PATH = r"/|[^.\s]\.[A-Za-z][A-Za-z0-9]{0,4}$"


@dataclass(frozen=True)
class Pairing:
    instance: list[str]  # with the replicate
    options: list[str]  # the other factors that vary

    @property
    def key(self) -> pl.Expr:
        return pl.struct(self.instance).hash()

    @property
    def method(self) -> pl.Expr:
        return label(["solver", *self.options])

    def is_baseline(self, baseline: str) -> pl.Expr:
        return (pl.col("solver") == baseline) | (self.method == baseline)


def label(names: list[str]) -> pl.Expr:
    """A solver with its options, as in `beam, k=5`."""
    parts = [("" if name == "solver" else f"{name}=") + column(name).cast(pl.String) for name in names]
    if names == ["solver"]:
        return pl.col("solver")
    return pl.concat_str(parts, separator=", ", ignore_nulls=True).alias("solver")


def pairing_of(table: Frame, instance: Names | None, within: Names = ()) -> Pairing:
    """Unless told, an instance is a replicate of the factors that every solver has."""
    factors = factors_of(table)
    if instance is None:
        filled = collect(table.lazy().group_by("solver").agg(column(name).count() for name in factors))
        instance = [name for name in factors if (filled[name] > 0).all()]
    keys = named(table, [*named(table, instance), *named(table, within), "replicate"])
    others = [name for name in factors if name not in keys]
    varies = collect(table.lazy().select(column(name).min() != column(name).max() for name in others))
    return Pairing(keys, [name for name in others if varies[name][0]])


def independent_unit(table: Frame, pairing: Pairing, metric: str, unit: Names | None) -> list[str]:
    """The columns that tell independent instances apart. Rows that agree in them are repeated measurements.

    Unless told, these are the factors that name files. Without any, replicates are independent unless they
    never differ. On a single file they are too, since nothing is claimed of other files.
    """
    if unit is not None:
        return named(table, unit)
    schema, rows = table.collect_schema(), table.lazy()
    cells = [name for name in pairing.instance if name not in ("replicate", "seed")]
    texts = [name for name in cells if schema[name] == pl.String]
    paths = collect(
        rows.head(_SAMPLE).select(
            column(name).str.contains(_PATH).all() & column(name).is_not_null().any() for name in texts
        )
    )
    files = [name for name in texts if paths[name][0]]
    if files and collect(rows.select(pl.struct(map(column, files)).n_unique())).item() > 1:
        return files
    if "seed" in pairing.instance or collect(rows.select(pl.max("replicate"))).item():
        spread = rows.group_by(pairing.method.alias("#"), *map(column, cells)).agg(
            usable(table, metric).n_unique().alias("#n")
        )
        if collect(spread.select(pl.max("#n"))).item() == 1:
            return cells
    return pairing.instance


def unit_key(unit: list[str]) -> pl.Expr:
    return pl.struct(map(column, unit)).hash() if unit else pl.lit(0, pl.UInt64)


def reference(
    table: Frame,
    pairing: Pairing,
    metric: str,
    baseline: str | None,
    maximize: bool,
    best_known: str | None = None,
) -> pl.Expr:
    """The instance's best value among the baseline's rows, or else its best known, or the best of all
    its rows.
    """
    value = usable(table, metric)
    if baseline is None and best_known is not None:
        known = column(named(table, best_known)[0]).cast(pl.Float64).fill_nan(None).max().over(pairing.key)
        return pl.coalesce(known, reference(table, pairing, metric, None, maximize))
    if baseline is not None:
        if collect(table.lazy().filter(pairing.is_baseline(baseline)).select("solver").head(1)).is_empty():
            methods = collect(table.lazy().select(pairing.method).head(10_000).unique()).to_series()
            raise StudyError(f"No row is from the baseline `{baseline}`. {suggest(baseline, methods)}")
        value = pl.when(pairing.is_baseline(baseline)).then(value)
    return (value.max() if maximize else value.min()).over(pairing.key)


def difference(value: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Zero where only rounding tells the two apart."""
    return pl.when(value.is_close(other, rel_tol=TOLERANCE)).then(0.0).otherwise(value - other)


def ratio(value: pl.Expr, other: pl.Expr) -> pl.Expr:
    return pl.when(difference(value, other) == 0).then(1.0).when(has_ratio(value, other)).then(value / other)


def gap(value: pl.Expr, other: pl.Expr) -> pl.Expr:
    change = difference(value, other)
    return pl.when(change == 0).then(0.0).when(has_ratio(value, other)).then(change / other.abs())


def has_ratio(value: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Not to zero, and not across it."""
    return (difference(value, other) == 0) | ((other != 0) & (value.sign() * other.sign() >= 0))


def relative(
    table: Frame,
    metric: str,
    baseline: str | None = None,
    *,
    instance: Names | None = None,
    maximize: bool = False,
    best_known: str | None = None,
) -> pl.LazyFrame:
    """The table with three more columns: METRIC_reference, METRIC_ratio and METRIC_gap.

    The reference is the baseline's value on the same instance. Without a baseline it is the column
    `best_known`, or else the best of these solvers. The gap is (value - reference) / |reference|. Both are
    null for a reference of zero or of the other sign.
    """
    against = reference(table, pairing_of(table, instance), metric, baseline, maximize, best_known)
    value, other = usable(table, metric), column(f"{metric}_reference")
    return (
        table.lazy()
        .with_columns(against.alias(f"{metric}_reference"))
        .with_columns(ratio(value, other).alias(f"{metric}_ratio"), gap(value, other).alias(f"{metric}_gap"))
    )
