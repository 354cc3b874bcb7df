"""Plain text for the terminal. Nothing here interprets markup, so levels and errors stay as they are."""

import re
import shlex
from collections.abc import Mapping, Sequence
from numbers import Number

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Marked(float):
    """A number that is shown with a star."""


def safe(text: str) -> str:
    """Show escape sequences instead of letting the terminal obey them."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, Marked):
        return f"{cell(float(value))}*"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"
    return f"{value:,}" if type(value) is int else safe(str(value))


def table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    """Numbers align right, and text left."""
    lines = [[safe(name) for name in header], *([cell(value) for value in row] for row in rows)]
    for column in range(len(header)):
        width = max(len(line[column]) for line in lines)
        numeric = any(isinstance(row[column], Number) for row in rows)
        for line in lines:
            line[column] = line[column].rjust(width) if numeric else line[column].ljust(width)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def duration(seconds: float) -> str:
    if 0 < seconds < 0.01:
        return "under 0.01 s"
    if seconds < 90:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


def levels(given: Mapping[str, object]) -> str:
    return safe(", ".join(f"{name}={level}" for name, level in given.items()))


def command_line(*words: str) -> str:
    return f"python -m sweep {shlex.join(words)}"
