"""The single-mode files of Kolisch and Sprecher's PSPLIB."""

import re
from typing import NamedTuple

from solvers.errors import DataError
from solvers.labour.project import Project, refuse_size
from solvers.labour.source import Source


class _Row(NamedTuple):
    line: int
    numbers: list[int]


def parse_sm(source: Source, workers: int | None) -> Project:
    _, n = _setting(source, "jobs")
    line, resources = _setting(source, "- renewable")
    if n == 0 or resources == 0:
        raise source.error(line, "a project needs at least one job and one renewable resource.")
    if workers is not None and resources > 1:
        raise source.error(line, f"there are {resources} resources, but workers sets the size of only one.")
    for kind in ("nonrenewable", "doubly constrained"):
        line, count = _setting(source, f"- {kind}")
        if count:
            raise source.error(line, f"{kind} resources are not supported, only renewable ones.")
    (information,) = _table(source, "PROJECT INFORMATION", 1)
    if any(information.numbers[2:3]):
        raise source.error(information.line, "a release date is not supported. Set rel.date to 0.")
    precedence = _precedence(source, _job_table(source, "PRECEDENCE RELATIONS", n))
    requests = _job_table(source, "REQUESTS/DURATIONS", n)
    ((line, capacity),) = _table(source, "RESOURCEAVAILABILITIES", 1)
    if len(capacity) != resources:
        raise source.error(line, f"expected {resources} capacities, but found {len(capacity)}.")
    capacity = capacity if workers is None else [workers]
    for row in requests:
        _check_request(source, row, capacity)
    duration = [row.numbers[2] for row in requests]
    try:
        refuse_size(n, sum(duration), resources)
    except DataError as error:
        raise source.error(requests[duration.index(max(duration))].line, str(error)) from None
    return Project(duration, [row.numbers[3:] for row in requests], capacity, precedence)


def _precedence(source: Source, rows: list[_Row]) -> list[tuple[int, int]]:
    line_of = {}
    for line, (job, _, count, *successors) in rows:
        if len(successors) != count:
            raise source.error(line, f"job {job} announces {count} successors, but lists {len(successors)}.")
        line_of.update({(job, successor): line for successor in successors})
    source.check_precedences(line_of, len(rows))
    return [(a - 1, b - 1) for a, b in line_of]


def _check_request(source: Source, row: _Row, capacity: list[int]) -> None:
    job, _, duration, *needs = row.numbers
    if len(needs) != len(capacity):
        raise source.error(row.line, f"job {job} has {len(needs)} requests for {len(capacity)} resources.")
    for resource, (need, available) in enumerate(zip(needs, capacity, strict=True), 1):
        if duration and need > available:
            message = f"job {job} needs {need} of resource {resource}, but there are only {available}."
            raise source.error(row.line, message)


def _find(source: Source, label: str) -> int:
    """The line that begins with `label` and has a colon, whatever its case and spacing."""
    wanted = label.replace(" ", "").lower()
    found = [
        line
        for line, text in enumerate(source.lines, 1)
        if ":" in text and "".join(text.split()).lower().startswith(wanted)
    ]
    if not found:
        raise source.error(len(source.lines), f"the file ends without the line '{label}:' of a PSPLIB file.")
    if len(found) > 1:
        raise source.error(found[1], f"'{label}' was already on line {found[0]}. Give one project a file.")
    return found[0]


def _setting(source: Source, label: str) -> tuple[int, int]:
    line = _find(source, label)
    words = source.lines[line - 1].partition(":")[2].split()
    return line, source.number(line, words[0] if words else "")


def _table(source: Source, title: str, size: int) -> list[_Row]:
    """The rows of numbers between a title, with its column headings, and the next rule or title."""
    top = _find(source, title)
    rows: list[_Row] = []
    for line, text in enumerate(source.lines[top:], top + 1):
        if text.lstrip().startswith("*") or text.rstrip().endswith(":"):
            break
        heading = not rows and re.match(r"\s*([A-Za-z]|-+\s*$)", text)
        if text.strip() and not heading:
            rows.append(_Row(line, [source.number(line, word) for word in text.split()]))
    if len(rows) != size:
        raise source.error(top, f"{title} has {len(rows)} rows of numbers, and should have {size}.")
    return rows


def _job_table(source: Source, title: str, n: int) -> list[_Row]:
    """One row for each job, in the order of their numbers."""
    by_job: dict[int, _Row] = {}
    for row in _table(source, title, n):
        job = row.numbers[0]
        if len(row.numbers) < 3:
            raise source.error(row.line, f"the row of job {job} is cut short.")
        if row.numbers[1] != 1:
            raise source.error(row.line, f"job {job} must have one mode: multi-mode files are not supported.")
        if job in by_job or not 1 <= job <= n:
            raise source.error(row.line, f"job {job} is out of place: each of 1 to {n} must occur once.")
        by_job[job] = row
    return [by_job[job] for job in sorted(by_job)]
