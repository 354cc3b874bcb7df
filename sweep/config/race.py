"""The `race` key: which factors to tune, for what, and with how many calls."""

from dataclasses import dataclass, fields
from typing import Any

from sweep.config import checks
from sweep.config.direction import names_a_gain
from sweep.errors import StudyError, suggest

_METHODS = ("friedman", "t")


@dataclass(frozen=True)
class Race:
    metric: str
    over: list[str]
    budget: int
    maximize: bool
    test: str | None  # the condition on instances that are set aside
    method: str
    current: dict[str, Any] | None  # the user's own settings, and perhaps their `solver`


def read_race(config: object) -> Race | None:
    if config is None:
        return None
    given = checks.mapping("race", config, [field.name for field in fields(Race)])
    if "budget" not in given:
        raise StudyError(
            "`race.budget` is missing. Write, for example, race: {metric: gap, over: [k], budget: 1000}."
        )
    if (method := given.get("method", "friedman")) not in _METHODS:
        raise StudyError(f"Unknown `race.method` {method!r}. {suggest(method, _METHODS)}")
    current, metric = given.get("current"), checks.text("race.metric", given.get("metric", "value"))
    return Race(
        metric,
        list(checks.names("race.over", given.get("over"))),
        checks.whole("race.budget", given["budget"], 1),
        checks.flag("race.maximize", given.get("maximize", names_a_gain(metric))),
        checks.optional_text("race.test", given.get("test")),
        method,
        None if current is None else checks.mapping("race.current", current),
    )
