"""Time and memory limits on one call."""

from dataclasses import dataclass

from sweep.config.checks import mapping, positive, size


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
        None if memory is None else size(f"{key}.memory", memory),
    )
