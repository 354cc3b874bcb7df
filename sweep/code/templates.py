"""Fixed keys that hold ${factors.NAME}, and so have a value for each task."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sweep.config.interpolation import OWN_LEVEL


@dataclass(frozen=True)
class Deferred:
    """A `_target_` among fixed keys that can be built only once the levels are known."""

    call: Callable[..., Any]
    keys: dict[str, Any]
    partial: bool


@dataclass(frozen=True)
class ByOption:
    """A fixed key on which the options of a swept config group differ."""

    factor: str
    values: dict[str, Any]


def factors_named(value: object) -> list[str]:
    if isinstance(value, ByOption):
        return [value.factor, *factors_named(value.values)]
    if isinstance(value, Deferred):
        return factors_named(value.keys)
    if type(value) in (list, dict):
        items: Any = value.values() if isinstance(value, dict) else value
        return [name for item in items for name in factors_named(item)]
    return OWN_LEVEL.findall(value) if type(value) is str else []


def filled(value: Any, levels: Mapping[str, Any]) -> Any:
    """As in Hydra, a reference by itself keeps the level's type."""
    if isinstance(value, ByOption):
        return filled(value.values[levels[value.factor]], levels)
    if isinstance(value, Deferred):
        keys = filled(value.keys, levels)
        return functools.partial(value.call, **keys) if value.partial else value.call(**keys)
    if type(value) is list:
        return [filled(item, levels) for item in value]
    if type(value) is dict:
        return {name: filled(item, levels) for name, item in value.items()}
    if type(value) is not str:
        return value
    alone = OWN_LEVEL.fullmatch(value)
    return levels[alone[1]] if alone else OWN_LEVEL.sub(lambda found: str(levels[found[1]]), value)
