"""What the words of a header mean."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

NUMERIC_ROLES = ("processing", "release", "weight", "priority")

# For each role, groups of words from the surest to the vaguest. A vaguer word counts only without a surer.
_WORDS = {
    "name": (
        "name, job name, task name, order name, process name",
        "job, task, order, process, activity",
        "id, job id, job no, job nr, job number, task id, task no, order id, order no, order number, "
        "process id, pid",
        "j, i, no, nr, number, index, label",
    ),
    "processing": (
        "p, pt, processing, processing time, process time, proc time, duration, job duration, task duration, "
        "dur, burst, burst time, cpu burst, cpu burst time, bt, run time, running time, execution time, "
        "exec time, service time",
        "time, length, job length, size, job size, hour, minute, second",
    ),
    "release": (
        "r, release, release date, release time, released, ready, ready time, ready date, arrival, "
        "arrival time, arrival date, at, submit, submit time, submission time, earliest start, "
        "earliest start time, available, available at, available from",
    ),
    "weight": ("w, weight, job weight, importance",),
    "priority": ("priority, prio, priority class, class",),
}
_RANKED = [
    (word, role, rank)
    for role, groups in _WORDS.items()
    for rank, group in enumerate(groups)
    for word in group.split(", ")
]
_MEANINGS = {word.replace(" ", ""): (role, rank) for word, role, rank in _RANKED}
PHRASES = (*(word for word, _, _ in _RANKED if " " in word), "due date")

_UNITS = {
    0.001: "ms msec millisecond milliseconds",
    1: "s sec secs second seconds",
    60: "min mins minute minutes",
    3600: "h hr hrs hour hours",
    86400: "d day days",
    604800: "week weeks",
}
SECONDS_IN = {word: seconds for seconds, words in _UNITS.items() for word in words.split()}
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")


class Meaning(NamedTuple):
    role: str | None = None
    rank: int = 0
    unit: str | None = None


def plain(text: str) -> str:
    """The form in which two spellings of one header are equal."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    """Read headers such as "p_j", "ReleaseDates", "Processing time p (h)" and "duration in minutes"."""
    text = plain(header[:200])
    words = re.findall(r"[^\W_]+", _BRACKETS.sub(" ", text))
    unit = next((word for word in re.findall(r"[^\W_]+", text)[::-1] if word in SECONDS_IN), None)
    if len(words) > 1:
        words = [word for word in words if word not in (unit, "in", "j", "i")]
    if len(words) > 1 and words[-1] in ("p", "pj", "r", "rj", "w", "wj"):
        return _known("".join(words[:-1]), unit, like=_known(words[-1], unit))
    return Meaning("name", len(_WORDS["name"])) if text == "#" else _known("".join(words), unit)


def _known(word: str, unit: str | None, like: Meaning | None = None) -> Meaning:
    for form in (word, word.removesuffix("s"), word[0] if re.fullmatch("[prw][ij]", word) else word):
        if form in _MEANINGS and (like is None or like.role == _MEANINGS[form][0]):
            return Meaning(*_MEANINGS[form], unit)
    return Meaning(unit=unit)
