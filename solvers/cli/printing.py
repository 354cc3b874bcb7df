"""A result as text for people, or as JSON for programs."""

import json
import math
from dataclasses import fields
from typing import Any

import numpy as np
import polars as pl
from rich.cells import cell_len

from solvers.cli.instances import Instance
from solvers.files.writer import UNPRINTABLE, schedule_table
from solvers.schedule import Bound, Schedule

_SHOWN_WHEN_BRIEF = 100
_WIDEST_NAME = 40


def as_json(result: Schedule | Bound, instance: Instance) -> str:
    content = _summary(result)
    if isinstance(result, Schedule):
        content |= {"job": instance.names, "start": result.start.tolist(), "machine": result.machine.tolist()}
    return json.dumps(content | {"notes": instance.notes})


def as_text(result: Schedule | Bound, instance: Instance, brief: bool) -> str:
    """The summary comes last, where a long table leaves it in view."""
    summary = {name: value for name, value in _summary(result).items() if name != "problem"}
    parts = []
    if isinstance(result, Schedule):
        parts.append(_table(schedule_table(result, instance.names, instance.lengths), brief))
        summary["bound"] = "none" if result.bound is None else summary["bound"]
        summary["gap"] = "unknown" if result.gap is None else f"{100 * result.gap:.4g}%"
        summary["optimal"] = "proved" if result.optimal else "not proved"
    shown = {name: _number(value) for name, value in summary.items() if value is not None}
    width = max(map(len, shown))
    parts += [
        "\n".join(instance.notes),
        "\n".join(f"{name:<{width}}  {text}" for name, text in shown.items()),
    ]
    return "\n\n".join(filter(None, parts))


def _summary(result: Schedule | Bound) -> dict[str, Any]:
    """The fields that are no arrays, under their own names."""
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return {
        name: _plain(value)
        for name, value in values.items()
        if all(item is None or np.isscalar(item) for item in (value if isinstance(value, tuple) else [value]))
    }


def _plain(value: Any) -> Any:
    if hasattr(value, "_asdict"):
        return {name: _plain(item) for name, item in value._asdict().items()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _number(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_number(item)}" for name, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_number, value[:_SHOWN_WHEN_BRIEF])) + ", ..." * (len(value) > _SHOWN_WHEN_BRIEF)
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _table(table: pl.DataFrame, brief: bool) -> str:
    """The jobs in order of start, machine by machine."""
    hidden = len(table) - _SHOWN_WHEN_BRIEF if brief else 0
    table = table.sort(pl.col("^machine$"), "start", maintain_order=True)
    table = table.head(_SHOWN_WHEN_BRIEF) if brief else table
    times = pl.col(pl.Float64).round_sig_figs(14).cast(pl.String).str.strip_suffix(".0")
    cells = table.with_columns(times, pl.col("job").str.replace_all(UNPRINTABLE, " ")).cast(pl.String)
    cells = pl.concat([pl.DataFrame({name: [name] for name in cells.columns}), cells])
    aligned = [pl.col(name).str.pad_start(pl.col(name).str.len_bytes().max()) for name in cells.columns[1:]]
    lines = cells.select(pl.concat_str(_padded(cells["job"]), *aligned, separator="  ").str.join("\n")).item()
    return lines + (
        f"\n... and {hidden:,} more jobs. --output and --json give them all." if hidden > 0 else ""
    )


def _padded(names: pl.Series) -> pl.Expr:
    """Names filled up to one width on the screen, where some letters take two places."""
    widths = names.str.len_chars().cast(pl.Int64)
    wide = names.str.contains(r"[^\x00-\u02ff]").arg_true()
    widths.scatter(wide, pl.Series(map(cell_len, names.gather(wide)), dtype=pl.Int64))
    spaces = pl.lit(widths).max().clip(upper_bound=_WIDEST_NAME) - pl.lit(widths)
    return pl.col("job").str.pad_end(pl.col("job").str.len_chars() + spaces.clip(lower_bound=0))
