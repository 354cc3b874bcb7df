"""Time and memory limits on one call."""

import re
from dataclasses import dataclass

from sweep.errors import StudyError
from sweep.study.values import is_number, mapping, positive

_SIZE = re.compile(r"\s*(\d+(?:\.\d+)?)\s*([kmgt])(i?)b?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Limits:
    seconds: float | None = None
    memory: int | None = None  # bytes

    def __bool__(self) -> bool:
        return self.seconds is not None or self.memory is not None


def read_limits(key: str, config: object, inherited: Limits | None = None) -> Limits:
    """An entry that is left out is inherited; null lifts the inherited limit."""
    given = vars(inherited or Limits()) | mapping(key, config, ("seconds", "memory"))
    seconds, memory = given["seconds"], given["memory"]
    return Limits(
        None if seconds is None else positive(f"{key}.seconds", seconds),
        None if memory is None else _bytes(f"{key}.memory", memory),
    )


def _bytes(key: str, value: object) -> int:
    size = 0.0
    if isinstance(value, str) and (match := _SIZE.fullmatch(value)):
        size = float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2].lower()) + 1)
    elif is_number(value):
        size = positive(key, value)
    if size < 10**6:
        raise StudyError(f"`{key}` must be a size of 1MB or more, such as 500MB or 2GB, not {value!r}.")
    return int(size)
