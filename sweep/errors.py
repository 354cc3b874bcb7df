"""Errors that are the user's to mend. Their message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class StudyError(ValueError):
    """A wrong study, override or input."""


class StoreError(OSError):
    """A result folder that cannot be read or written."""


class EngineError(RuntimeError):
    """Ray or its workers cannot run the study."""


def suggest(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    names = sorted(map(str, choices))
    by_case = {name.lower(): name for name in names}
    if close := get_close_matches(str(word).lower(), by_case, n=1):
        return f"Did you mean `{by_case[close[0]]}`?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else '.'}"


def first_line(error: BaseException) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0]
