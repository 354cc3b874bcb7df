"""Hydra's sweeps over keys that are no factors: helper keys, and config groups."""

import re
from typing import Any

from sweep.config.overrides import Override
from sweep.errors import StudyError


def as_factor(swept: Override, config: dict[str, Any]) -> list[Override]:
    """`lr=1,2` makes a factor of a key that the functions' fixed keys refer to as ${lr}."""
    name = swept.key.replace(".", "_")
    if not re.search(rf"\$\{{{re.escape(swept.key)}}}", repr(config)):
        raise StudyError(
            f"`{swept.key}` is given several values, but it is no config group, and nothing refers to "
            f"${{{swept.key}}}. For a factor, write factors.{name}=..."
        )
    return [Override(f"factors.{name}", swept.value), Override(swept.key, f"${{factors.{name}}}")]


def combined(group: str, studies: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """One study for all the options of a config group: a union of their grids, or all their solvers."""
    first, *rest = studies.values()
    differing = {key for study in rest for key in (*first, *study) if study.get(key) != first.get(key)}
    if differing <= {"factors"}:
        grids = [study.get("factors") or {} for study in studies.values()]
        return first | {
            "factors": [block for grid in grids for block in (grid if type(grid) is list else [grid])]
        }
    if differing != {"solvers"}:
        raise StudyError(
            f"The options of `{group}` differ in {', '.join(sorted(differing))}. "
            "One run takes options that differ "
            "in `factors` alone or in `solvers` alone. Run one command for each, "
            f"such as {group}={next(iter(studies))}."
        )
    entries = [
        (option, *pair) for option, study in studies.items() for pair in (study.get("solvers") or {}).items()
    ]
    varying = {
        name for _, name, entry in entries for _, other, rival in entries if other == name and rival != entry
    }
    return first | {
        "solvers": {f"{name}-{option}" if name in varying else name: x for option, name, x in entries}
    }
