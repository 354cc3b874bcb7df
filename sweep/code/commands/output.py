"""Reading results from what a program prints."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from sweep.config import checks
from sweep.errors import StudyError

Patterns = Mapping[str, re.Pattern[str]]


class CommandError(RuntimeError):
    __module__ = "sweep"  # As it is shown in the `error` column.


def compiled(key: str, text: object) -> re.Pattern[str]:
    try:
        pattern = re.compile(checks.text(key, text), re.MULTILINE)
    except re.error as error:
        raise StudyError(f"`{key}` is not a regular expression: {error}.") from None
    if pattern.groups != 1:
        raise StudyError(f"`{key}` needs exactly one group around the value, as in 'cost: (\\S+)'.")
    return pattern


def last_matches(patterns: Patterns, output: str) -> dict[str, Any]:
    found = {name: pattern.findall(output) for name, pattern in patterns.items()}
    return {name: _number_or_text(matches[-1]) if matches else None for name, matches in found.items()}


def line_reader(patterns: Patterns, report: Callable[..., None]) -> Callable[[bytes], None]:
    """Takes the output as it comes, and reports the matches of each whole line."""
    rest = b""

    def read(data: bytes) -> None:
        nonlocal rest
        whole, _, rest = (rest[-(2**16) :] + data).rpartition(b"\n")
        text = whole.decode(errors="replace")
        lines: dict[int, dict[str, Any]] = {}
        for name, pattern in patterns.items():
            for match in pattern.finditer(text):
                if match[1] is not None:
                    lines.setdefault(text.rfind("\n", 0, match.start(1)), {})[name] = _number_or_text(
                        match[1]
                    )
        for line in sorted(lines):
            report(**lines[line])

    return read


def json_in(output: str) -> Any:
    lines = output.strip().splitlines()
    for text in (output, *lines[-1:], *(line for line in reversed(lines) if line.startswith("{"))):
        try:
            return json.loads(text)
        except ValueError:
            continue
    raise CommandError(
        f"The output holds no JSON. Print some, or give `patterns`. It ends with: {output[-300:]!r}"
    )


def _number_or_text(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
