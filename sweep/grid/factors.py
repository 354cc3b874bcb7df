"""Validation of `factors`, `zip`, `derived` and `where`."""

from collections.abc import Callable
from graphlib import CycleError, TopologicalSorter
from typing import Any

from sweep.config import checks
from sweep.errors import StudyError, suggest
from sweep.grid.design import OWN_COLUMNS, Factors
from sweep.grid.levels import expand, plain_spec

# Glob factor -> file name -> the path that a function receives.
Paths = dict[str, dict[str, str]]
Matcher = Callable[[str, object], dict[str, str]]  # from a factor's key and its pattern


def read_factors(written: dict[str, Any], match: Matcher) -> tuple[Factors, Paths]:
    union = isinstance(written["factors"], list | tuple)
    if union and not written["factors"]:
        raise StudyError("`factors` is an empty list. Give a mapping, or a list of mappings.")
    given: Any = written["factors"] if union else [written["factors"]]
    paths: Paths = {}
    blocks = [
        _read_block(f"factors.{number}" if union else "factors", block, match, paths)
        for number, block in enumerate(given)
    ]
    names = list(dict.fromkeys(name for block in blocks for name in block))
    for name in names:
        has_null = any(isinstance(block.get(name), list) and None in block[name] for block in blocks)
        if has_null and not all(name in block for block in blocks):
            raise StudyError(
                f"`factors` has a null level of `{name}` and also leaves `{name}` out, which would look the "
                "same in the table. Give it a level in every mapping."
            )
    groups = _read_zip(written["zip"], blocks, names)
    derived, sources = _read_derived(written["derived"], names)
    return Factors(blocks, groups, derived, sources, written["where"], _digests(paths)), paths


def check_name(key: str, name: str) -> None:
    """A factor or an input becomes a parameter, so it cannot take a name that the framework uses."""
    if not name.isidentifier():
        raise StudyError(f"`{key}.{name}` must be named like a Python parameter: letters, digits and _.")
    taken = ("rng", "result", "replicate") if key == "inputs" else ("rng", "result", *OWN_COLUMNS)
    if name in taken:
        raise StudyError(f"`{key}.{name}` clashes with the built-in `{name}`. Rename it, say to `{name}_`.")


def _read_block(key: str, block: object, match: Matcher, paths: Paths) -> dict[str, Any]:
    specs = {}
    for name, given in checks.mapping(key, block).items():
        check_name(key, name)
        spec = plain_spec(f"{key}.{name}", given)
        if isinstance(spec, dict) and "glob" in spec:
            found = match(f"{key}.{name}", spec["glob"])
            paths.setdefault(name, {}).update(found)
            spec = list(found)
        expand(f"{key}.{name}", spec)
        specs[name] = spec
    return specs


def _digests(paths: Paths) -> dict[str, dict[str, str]]:
    if not paths:
        return {}
    from sweep.grid.hashing import file_digest

    try:
        return {
            key: {name: file_digest(path) for name, path in found.items()} for key, found in paths.items()
        }
    except OSError as error:
        raise StudyError(f"Cannot read {error.filename}, which a glob matches: {error.strerror}.") from None


def _read_zip(given: Any, blocks: list[dict[str, Any]], names: list[str]) -> list[list[str]]:
    if not isinstance(given or [], list | tuple) or any(isinstance(group, str) for group in given or []):
        raise StudyError(f"`zip` must be a list of lists, such as [[n, limit]], not {given!r}.")
    groups = [list(checks.names("zip", group)) for group in given or []]
    zipped = [name for group in groups for name in group]
    for name in zipped:
        if name not in names:
            raise StudyError(f"`zip` names `{name}`, which is not in `factors`. {suggest(name, names)}")
        if zipped.count(name) > 1:
            raise StudyError(f"`zip` names `{name}` twice. Put all that move together in one list.")
    for block in blocks:
        for group in groups:
            counts = {name: len(expand(name, block[name])) for name in group if name in block}
            if len(set(counts.values())) > 1:
                lengths = ", ".join(f"`{name}` has {count}" for name, count in counts.items())
                raise StudyError(f"`zip` needs equal numbers of levels, but {lengths}. Make them equal.")
    return groups


def _read_derived(given: object, names: list[str]) -> tuple[dict[str, str], dict[str, list[str]]]:
    derived = checks.mapping("derived", given)
    if not derived:
        return {}, {}
    from sweep.grid.expressions import factors_in

    for name in derived:
        check_name("derived", name)
        if name in names:
            raise StudyError(
                f"`{name}` is in both `factors` and `derived`. Remove one, as with ~derived.{name}."
            )
    derived = {name: str(sql) if checks.is_number(sql) else sql for name, sql in derived.items()}
    needs = {name: factors_in(f"derived.{name}", sql, [*names, *derived]) for name, sql in derived.items()}
    try:
        order = [name for name in TopologicalSorter(needs).static_order() if name in derived]
    except CycleError as error:
        raise StudyError(
            f"`derived` goes round in a circle: {' -> '.join(error.args[1])}. Break it."
        ) from None
    sources: dict[str, list[str]] = {}
    for name in order:
        sources[name] = sorted(
            {*needs[name], *(far for near in needs[name] for far in sources.get(near, ()))}
        )
    return {name: derived[name] for name in order}, sources
