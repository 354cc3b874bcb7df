"""The MiniZinc data files of Cavalcante and de Souza's labour-constrained projects."""

import re
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from solvers.errors import DataError
from solvers.labour.project import Project, refuse_size
from solvers.labour.source import Source

_NAMES = ("L", "no", "njo", "djo", "trab", "nprec", "prec")
_TOKEN = re.compile(r"%[^\n]*|/\*.*?(?:\*/|\Z)|\n|[=;,|\[\]]|/?[^\s=;,|\[\]%/]+|/", re.DOTALL)
# The punctuation of a value, with 0 for each number.
_SHAPES = {
    "prec": (r"\[\|(0,0,?\|)*\]|\[\|\|\]|\[\]", "rows of two jobs, as in [| 1, 3 | 3, 7 |]"),
    **dict.fromkeys(("njo", "djo", "trab"), (r"\[(0,)*0?\]", "a list, as in [2, 3, 2]")),
    **dict.fromkeys(("L", "no", "nprec"), ("0", "one number")),
}


class _Value(NamedTuple):
    line: int
    numbers: list[int]
    lines: list[int]


def parse_dzn(source: Source, workers: int | None) -> Project:
    values = _assignments(source)
    counts, times, needs = (values[name].numbers for name in ("njo", "djo", "trab"))
    (orders,), (pairs,) = values["no"].numbers, values["nprec"].numbers
    for name, size, reason in (
        ("njo", orders, f"no is {orders}"),
        ("djo", orders, f"no is {orders}"),
        ("trab", sum(times), f"the durations in djo add up to {sum(times)}"),
        ("prec", 2 * pairs, f"nprec = {pairs} calls for {2 * pairs}"),
    ):
        if (found := len(values[name].numbers)) != size:
            raise source.error(values[name].line, f"{name} holds {found} numbers, but {reason}.")
    if sum(counts) == 0:
        raise source.error(values["njo"].line, "the project has no job.")
    try:
        refuse_size(sum(counts), sum(count * time for count, time in zip(counts, times, strict=True)), 1)
    except DataError as error:
        raise source.error(values["njo"].line, str(error)) from None
    capacity = values["L"].numbers[0] if workers is None else workers
    if (peak := max(needs, default=0)) > capacity:
        line = values["trab"].lines[needs.index(peak)]
        raise source.error(line, f"a job needs {peak} workers, but there are only {capacity}.")
    demand = [
        needs[end - time : end]
        for count, time, end in zip(counts, times, accumulate(times), strict=True)
        for _ in range(count)
    ]
    last_of_order = set(accumulate(counts))
    line_of = {(job, job + 1): 0 for job in range(1, len(demand)) if job not in last_of_order}
    _, jobs, lines = values["prec"]
    line_of |= {(jobs[i], jobs[i + 1]): lines[i] for i in range(0, len(jobs), 2)}
    source.check_precedences(line_of, len(demand))
    return Project(list(map(len, demand)), demand, capacity, [(a - 1, b - 1) for a, b in line_of])


def _assignments(source: Source) -> dict[str, _Value]:
    values: dict[str, _Value] = {}
    for (line, name), *rest in statements(source):
        if name not in _NAMES:
            raise source.error(line, f"expected one of {', '.join(_NAMES)}, not {name[:30]!r}.")
        if name in values:
            raise source.error(line, f"{name} was already set on line {values[name].line}.")
        if not rest or rest[0][1] != "=":
            raise source.error(line, f"expected '=' after {name}.")
        value, shape = _Value(line, [], []), []
        for at, word in rest[1:]:
            if word in _NAMES:
                raise source.error(at, f"a ';' is missing before {word}.")
            if word not in ",|[]":
                value.numbers.append(source.number(at, word))
                value.lines.append(at)
            shape.append(word if word in ",|[]" else "0")
        pattern, example = _SHAPES[name]
        if not re.fullmatch(pattern, "".join(shape)):
            raise source.error(line, f"{name} must be {example}.")
        values[name] = value
    if missing := [name for name in _NAMES if name not in values]:
        raise source.error(len(source.lines), f"the file ends without setting {', '.join(missing)}.")
    return values


def statements(source: Source) -> Iterator[list[tuple[int, str]]]:
    """The words between semicolons, each with its line. MiniZinc lets the last semicolon be left out."""
    line, words = 1, []
    for match in _TOKEN.finditer("\n".join(source.lines)):
        word = match[0]
        if word.startswith(("\n", "%", "/*")):
            line += word.count("\n")
        elif word != ";":
            words.append((line, word))
        elif words:
            yield words
            words = []
    if words:
        yield words
