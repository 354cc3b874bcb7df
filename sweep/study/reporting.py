"""The `report` and `predict` keys. Neither affects which rows a study has."""

import csv
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import StudyError, suggest
from sweep.study import values
from sweep.study.files import CONF

if TYPE_CHECKING:
    import polars as pl

    from sweep.study.study import Study

STATISTICS = ("mean", "sd", "min", "max", "low", "high", "count")
PUBLISHED_COLUMNS = ("metric", "value", "sd", "count")

_SCALES = ("log", "linear")


@dataclass(frozen=True)
class FigureSpec:
    """No axis gives a histogram, one gives lines, and two give a surface."""

    axes: tuple[str, ...] = ()
    metric: str | None = None
    statistic: str = "mean"
    series: tuple[str, ...] = ("solver",)
    where: str | None = None
    title: str | None = None
    scales: dict[str, str] | None = None
    angles: tuple[float, ...] = (-150,)


@dataclass(frozen=True)
class TableSpec:
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    metrics: tuple[str, ...]
    statistics: tuple[str, ...]
    where: str | None
    title: str | None


@dataclass(frozen=True)
class ReportSpec:
    metrics: tuple[str, ...]
    derived: dict[str, str]
    maximize: tuple[str, ...]
    axes: tuple[str, ...]
    scales: dict[str, str]
    labels: dict[str, str]
    confidence: float
    compare: str | bool
    compare_by: tuple[str, ...]
    baseline: str | None
    contradictions: bool
    figures: dict[str, FigureSpec]
    tables: dict[str, TableSpec]
    published: tuple[str, ...]


@dataclass(frozen=True)
class PredictSpec:
    metric: str | None
    change: dict[str, str]
    scales: dict[str, str]
    ridge: tuple[str, ...]


def check_reporting(study: "Study", factors: list[str], folders: Sequence[Path]) -> None:
    """Refuse what can be known to be wrong before the run. The names of results cannot."""
    read_predict(study.predict, factors)
    for name in read_report(study.report, factors, study.solvers).published:
        read_published(name, factors, folders)


def read_report(given: object, factors: list[str], solvers: Collection[str]) -> ReportSpec:
    keys = _keys("report", None if isinstance(given, bool) else given, ReportSpec)
    derived = _texts("report.derived", keys.get("derived"))
    for name, sql in derived.items():
        if name in (*factors, "task", "replicate", "solver", "status", "error"):
            raise StudyError(f"`report.derived.{name}` clashes with the column of that name. Rename it.")
        expression(f"report.derived.{name}", sql)
    baseline = _optional_text("report.baseline", keys.get("baseline"))
    if baseline is not None and baseline not in solvers and baseline.partition(", ")[0] not in solvers:
        raise StudyError(f"`report.baseline` names no solver `{baseline}`. {suggest(baseline, solvers)}")
    confidence = keys.get("confidence", 0.95)
    if not values.is_number(confidence) or not 0 < confidence < 1:
        raise StudyError(f"`report.confidence` must lie between 0 and 1, such as 0.95, not {confidence!r}.")
    compare = keys.get("compare", True)
    return ReportSpec(
        metrics=values.names("report.metrics", keys.get("metrics")),
        derived=derived,
        maximize=values.names("report.maximize", keys.get("maximize")),
        axes=_axes("report.axes", keys.get("axes"), factors),
        scales=_scales("report.scales", keys.get("scales")),
        labels=_texts("report.labels", keys.get("labels")),
        confidence=confidence,
        compare=compare if isinstance(compare, bool) else values.text("report.compare", compare),
        compare_by=_among("report.compare_by", keys.get("compare_by"), factors),
        baseline=baseline,
        contradictions=values.flag("report.contradictions", keys.get("contradictions", True)),
        figures={
            name: _figure(f"report.figures.{name}", entry, factors)
            for name, entry in values.mapping("report.figures", keys.get("figures")).items()
        },
        tables={
            name: _table(f"report.tables.{name}", entry, factors)
            for name, entry in values.mapping("report.tables", keys.get("tables")).items()
        },
        published=values.names("report.published", keys.get("published")),
    )


def read_predict(given: object, factors: list[str]) -> PredictSpec:
    keys = _keys("predict", given, PredictSpec)
    change = _texts("predict.change", keys.get("change"), factors)
    for name, sql in change.items():
        _among(f"predict.change.{name}", expression(f"predict.change.{name}", sql).meta.root_names(), factors)
    ridge = _among("predict.ridge", keys.get("ridge"), factors)
    if len(ridge) not in (0, 2):
        raise StudyError("`predict.ridge` takes two factors: [n, R] fits log n = k log R + b.")
    scales = _scales("predict.scales", keys.get("scales"), factors)
    return PredictSpec(_optional_text("predict.metric", keys.get("metric")), change, scales, ridge)


def expression(key: str, sql: str) -> "pl.Expr":
    """Polars is imported only for a study that has an expression."""
    from sweep.study.expressions import parse_sql

    return parse_sql(key, sql)


def read_published(name: str, factors: list[str], folders: Sequence[Path]) -> tuple[str, list[dict]]:
    """The comment at the head of a table of published values, and its rows as text."""
    bundled = {path.stem: path for path in (CONF / "published").glob("*.csv")}
    candidates = [*(folder / Path(name).expanduser() for folder in folders), bundled.get(name)]
    path = next((path for path in candidates if path and path.is_file()), None)
    if path is None:
        nearby = [file.name for folder in folders for file in folder.glob("*.csv")]
        raise StudyError(f"`report.published`: there is no {name}. {suggest(name, [*nearby, *bundled])}")
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        head = next((number for number, line in enumerate(lines) if not line.startswith("#")), len(lines))
        rows = list(csv.DictReader(lines[head:], skipinitialspace=True))
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise StudyError(f"Cannot read {path}: {error}. Save it as UTF-8 CSV.") from None
    if not rows or not {"metric", "value"} <= set(rows[0]):
        raise StudyError(f"{path} needs the columns `metric` and `value`, between commas, and a row.")
    for number, row in enumerate(rows, 1):
        if None in row or None in row.values():
            raise StudyError(f"{path}, row {number}: the header has another number of fields. Mend the row.")
        for column in ("value", "sd", "count"):
            text = row.get(column, "").strip()
            if (text or column == "value") and not re.fullmatch(
                r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text
            ):
                raise StudyError(f"{path}, row {number}: `{column}` is {text!r}. Write a number, as in 0.25.")
    _among(str(path), list(rows[0]), [*factors, "solver", *PUBLISHED_COLUMNS])
    return " ".join(line.lstrip("# ") for line in lines[:head]), rows


def _figure(key: str, given: object, factors: list[str]) -> FigureSpec:
    keys = _keys(key, given, FigureSpec)
    angles = keys.get("angles", FigureSpec.angles)
    angles = angles if isinstance(angles, list | tuple) else [angles]
    if len(angles) > 3 or not all(map(values.is_number, angles)):
        raise StudyError(f"`{key}.angles` must be up to three angles in degrees, such as [-125, -45].")
    statistic = values.text(f"{key}.statistic", keys.get("statistic", "mean"))
    return FigureSpec(
        axes=_axes(f"{key}.axes", keys.get("axes"), factors),
        metric=_optional_text(f"{key}.metric", keys.get("metric")),
        statistic=_among(f"{key}.statistic", statistic, STATISTICS)[0],
        series=_among(f"{key}.series", keys.get("series", "solver"), [*factors, "solver"]),
        where=_condition(f"{key}.where", keys.get("where")),
        title=_optional_text(f"{key}.title", keys.get("title")),
        scales=_scales(f"{key}.scales", keys.get("scales")),
        angles=tuple(angles),
    )


def _table(key: str, given: object, factors: list[str]) -> TableSpec:
    keys = _keys(key, given, TableSpec)
    rows = _among(f"{key}.rows", keys.get("rows"), [*factors, "solver"])
    others = [name for name in (*factors, "solver") if name not in rows]
    return TableSpec(
        rows=rows,
        columns=_among(f"{key}.columns", keys.get("columns"), others),
        metrics=values.names(f"{key}.metrics", keys.get("metrics")),
        statistics=_among(f"{key}.statistics", keys.get("statistics") or "mean", STATISTICS),
        where=_condition(f"{key}.where", keys.get("where")),
        title=_optional_text(f"{key}.title", keys.get("title")),
    )


def _keys(key: str, given: object, spec: type) -> dict[str, Any]:
    """Null stands for the default, which lets a study undo what it inherits."""
    keys = values.mapping(key, given, [field.name for field in fields(spec)])
    return {name: value for name, value in keys.items() if value is not None}


def _among(key: str, given: object, known: Collection[str]) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(values.names(key, given)))
    for name in names:
        if name not in known:
            raise StudyError(f"`{key}` cannot name `{name}`. {suggest(name, known)}")
    return names


def _axes(key: str, given: object, factors: list[str]) -> tuple[str, ...]:
    axes = _among(key, given, factors)
    if len(axes) > 2:
        raise StudyError(f"`{key}` names {len(axes)} factors. Give one for lines, or two for a surface.")
    return axes


def _scales(key: str, given: object, known: Collection[str] | None = None) -> dict[str, str]:
    return {
        name: _among(f"{key}.{name}", scale, _SCALES)[0] for name, scale in _texts(key, given, known).items()
    }


def _texts(key: str, given: object, known: Collection[str] | None = None) -> dict[str, str]:
    return {
        name: values.text(f"{key}.{name}", str(text) if values.is_number(text) else text)
        for name, text in values.mapping(key, given, known).items()
    }


def _optional_text(key: str, given: object) -> str | None:
    return None if given is None else values.text(key, given)


def _condition(key: str, given: object) -> str | None:
    if given is not None:
        expression(key, values.text(key, given))
    return _optional_text(key, given)
