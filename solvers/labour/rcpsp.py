"""Projects with constant needs: Patterson's .rcp files, and the layout of MiniZinc's rcpsp benchmark."""

import re
from itertools import islice

from solvers.errors import DataError
from solvers.labour.dzn import statements
from solvers.labour.project import Project
from solvers.labour.source import Source

_NAMES = ("n_res", "rc", "n_tasks", "d", "rr", "suc")


def parse_rcp(source: Source, workers: int | None) -> Project:
    """The counts of jobs and resources, the capacities, and each job's duration, needs and successors."""
    words = ((line, word) for line, text in enumerate(source.lines, 1) for word in text.split())
    last = [1]

    def take(count: int, what: str) -> list[int]:
        found = list(islice(words, count))
        if len(found) < count:
            raise source.error(len(source.lines), f"the file ends before {what}.")
        last[:] = [found[-1][0]] if found else last
        return [source.number(*pair) for pair in found]

    jobs, resources = take(2, "the numbers of jobs and resources")
    capacity, duration, needs, line_of = (
        take(resources, "the capacities"),
        [],
        [],
        dict[tuple[int, int], int](),
    )
    for job in range(1, jobs + 1):
        time, *own, count = take(resources + 2, f"the row of job {job} is complete")
        line_of |= {(job, later): last[0] for later in take(count, f"the successors of job {job}")}
        duration.append(time)
        needs.append(own)
    for line, word in words:
        raise source.error(
            line, f"{word[:30]!r} comes after the last of the {jobs} jobs. Give one project a file."
        )
    return _project(source, duration, needs, capacity, line_of, workers)


def is_rcpsp(source: Source) -> bool:
    return any(words[0][1] in _NAMES for words in islice(statements(source), 3))


def parse_rcpsp(source: Source, workers: int | None) -> Project:
    given = {}
    for (line, name), *rest in statements(source):
        if name not in _NAMES or name in given or [word for _, word in rest[:1]] != ["="]:
            raise source.error(
                line, f"expected each of {', '.join(_NAMES)} once, with '=', not {name[:30]!r}."
            )
        given[name] = line, " ".join(word for _, word in rest[1:])
    if missing := [name for name in _NAMES if name not in given]:
        raise source.error(len(source.lines), f"the file ends without setting {', '.join(missing)}.")

    def numbers(name: str, count: int) -> list[int]:
        line, text = given[name]
        if len(found := [source.number(line, word) for word in re.findall(r"[^\s,|\[\]]+", text)]) != count:
            raise source.error(line, f"{name} holds {len(found)} numbers, and should hold {count}.")
        return found

    (jobs,), (resources,), (line, text) = numbers("n_tasks", 1), numbers("n_res", 1), given["suc"]
    duration, by_resource = numbers("d", jobs), numbers("rr", jobs * resources)
    sets = re.findall(r"\{[^{}]*\}|\d+ ?\.\. ?\d+", text)
    if len(sets) != jobs:
        raise source.error(line, f"suc holds {len(sets)} sets, such as {{2, 3}}, and should hold {jobs}.")
    line_of: dict[tuple[int, int], int] = {}
    for job, members in enumerate(sets, 1):
        listed = [source.number(line, word) for word in re.findall(r"[^\s,{}]+", members.replace("..", " "))]
        later = listed if members[0] == "{" else range(listed[0], min(listed[1], jobs + 1) + 1)
        line_of |= {(job, other): line for other in later}
    needs = [by_resource[job::jobs] for job in range(jobs)]
    return _project(source, duration, needs, numbers("rc", resources), line_of, workers)


def _project(
    source: Source,
    duration: list[int],
    needs: list[list[int]],
    capacity: list[int],
    line_of: dict[tuple[int, int], int],
    workers: int | None,
) -> Project:
    if workers is not None and len(capacity) != 1:
        raise DataError(
            f"{source.name}: there are {len(capacity)} resources, but workers sets the size of only one."
        )
    capacity = capacity if workers is None else [workers]
    source.check_precedences(line_of, len(duration))
    for job, (time, own) in enumerate(zip(duration, needs, strict=True), 1):
        for resource, (need, available) in enumerate(zip(own, capacity, strict=True), 1):
            if time and need > available:
                raise DataError(
                    f"{source.name}: job {job} needs {need} of resource {resource}, "
                    f"but there are only {available}."
                )
    try:
        return Project(duration, needs, capacity, [(a - 1, b - 1) for a, b in line_of])
    except DataError as error:
        raise DataError(f"{source.name}: {error}") from None
