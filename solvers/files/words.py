"""What the words of a header mean."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

NUMERIC_ROLES = ("processing", "release", "weight", "priority", "due")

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
# Stems and short forms, alone or before a word for time. They count only where no word above does.
_STEMS = {
    "processing": "proc|processing|dur|durat|exec|execute|execution|burst|serv|service|svc|cpu|run",
    "release": "arr|arriv[a-z]*?|rel|releas[a-z]*?|rdy|ready|subm|submit|submitted|submission|avail[a-z]*?",
    "weight": "wgt|wght|weigh|weighting",
    "priority": "pri|prior|priorities",
}
_OF_TIME = "(?:time|date|day|at|on|by|t|tm|dt)?s?"
_DUE = re.compile(rf"d[ij]?|dd|(?:due|deadline){_OF_TIME}(?:d[ij]?)?")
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
    for role, stems in _STEMS.items() if like is None else ():
        if re.fullmatch(f"(?:{stems}){_OF_TIME}", word):
            return Meaning(role, len(_WORDS[role]), unit)
    return Meaning(unit=unit)


def role_of(header: str) -> str | None:
    """With "due", which takes no part in finding the header, since a job may well be called D."""
    words = re.findall(r"[^\W_]+", _BRACKETS.sub(" ", plain(header[:200])))
    words = words[:1] + [word for word in words[1:] if word not in (*SECONDS_IN, "in")]
    return meaning(header).role or ("due" if _DUE.fullmatch("".join(words)) else None)


def unit_of(header: str) -> str | None:
    """The d of a due date is no unit."""
    is_symbol = role_of(header) == "due" and meaning(header).unit == "d" and not re.search(r"[(\[]d", header)
    return None if is_symbol else meaning(header).unit
