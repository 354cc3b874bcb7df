"""JSON: a list of jobs, an object of columns, or one job on each line."""

import json
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from solvers.errors import DataError
from solvers.files.grid import HEAD, Grid, quoted, typed_rows
from solvers.files.options import OTHERS, Options
from solvers.files.words import meaning, plain


def read_json(source: str, text: str, options: Options) -> Grid:
    content = _parse(source, text)
    beside: dict[str, Any] = {}
    while isinstance(content, dict) and (key := _wrapper(content)) is not None:
        beside |= content
        content = beside.pop(key)
        if isinstance(beside.get("columns"), list) and isinstance(content, list):  # pandas' "split"
            content = [beside.pop("columns"), *content]
    # The table is made of the object's lists or, without any, of the objects in it.
    if isinstance(content, dict) and (kinds := {list, dict} & set(map(type, content.values()))):
        kind = list if list in kinds else dict
        beside |= {key: value for key, value in content.items() if not isinstance(value, kind)}
        content = {key: value for key, value in content.items() if isinstance(value, kind)}
    rows, first_row = _rows(source, content)
    machines = next((beside.pop(key) for key in list(beside) if plain(key) == "machines"), None)
    unused = [key for key in beside if not {key, OTHERS} & set(options.ignored)]
    notes = (f"Keys not used: {', '.join(map(quoted, unused[:20]))}.",) if unused else ()
    return Grid(
        source, typed_rows(rows, options.decimal), first_row=first_row, machines=machines, notes=notes
    )


def _parse(source: str, text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(mapping := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise DataError(f"{source}: an object has the key {quoted(key)} twice. Keep one.")
        return mapping

    decoder, values, position = json.JSONDecoder(object_pairs_hook=unique), [], 0
    try:
        while position < len(text):
            if text[position].isspace():
                position += 1
            else:
                value, position = decoder.raw_decode(text, position)
                values.append(value)
    except json.JSONDecodeError as error:
        place = f"{source}, line {error.lineno}, column {error.colno}"
        raise DataError(f"{place}: this is not valid JSON: {error.msg}. Mend it.") from None
    except DataError:
        raise
    except (RecursionError, ValueError):
        raise DataError(f"{source}: the JSON is nested too deeply, or a number is too long.") from None
    return values[0] if len(values) == 1 else values


def _wrapper(content: dict[str, Any]) -> str | None:
    """The key of an object that holds the table, as in {"machines": 2, "jobs": [...]}."""
    if any(meaning(key).role == "processing" and isinstance(content[key], list | dict) for key in content):
        return None
    nested = [key for key, value in content.items() if isinstance(value, list | dict)]
    named = [key for key in nested if plain(key) in ("jobs", "tasks", "orders", "data")]
    if len(named) == 1:
        return named[0]
    if len(nested) == 1:
        inner = content[nested[0]]
        if any(
            isinstance(item, list | dict) for item in (inner.values() if isinstance(inner, dict) else inner)
        ):
            return nested[0]
    return None


def _rows(source: str, content: Any) -> tuple[Sequence[Sequence[Any]], int]:
    """The table, and the number of its first row: 0 if that is a header made of keys."""
    if isinstance(content, dict):
        if all(isinstance(value, list) for value in content.values()):
            return [list(content), *zip_longest(*content.values())], 0
        if all(isinstance(value, dict) for value in content.values()):
            content = [{"": name} | job for name, job in content.items()]
        else:
            content = [content]
    if not isinstance(content, list):
        raise DataError(f'{source}: this JSON holds no table. Write a list such as [{{"p": 4, "r": 0}}].')
    if not any(isinstance(job, dict) for job in content):
        return [job if isinstance(job, list) else [job] for job in content], 1
    for number, job in enumerate(content, 1):
        if not isinstance(job, dict):
            raise DataError(f"{source}, row {number}: this job is not an object, as others are. Mend it.")
    keys = list(dict.fromkeys(key for job in content for key in job))
    if len(keys) > HEAD and len(content) > HEAD:
        raise DataError(f"{source}: the jobs have over {HEAD} different keys. Give all jobs the same ones.")
    return [keys, *([job.get(key) for key in keys] for job in content)], 0
