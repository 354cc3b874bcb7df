"""The instance in a file, and what there is to say about reading it."""

from dataclasses import dataclass, field
from typing import Any

from solvers.cli.arguments import Request
from solvers.cli.catalogue import FEATURES, Method
from solvers.errors import DataError
from solvers.files.options import Options
from solvers.files.reader import read_table
from solvers.files.table import JobTable
from solvers.jobs import FEATURE_WORDS, Array, has_feature

_MOST_DOUBTS = 3


@dataclass(frozen=True)
class Instance:
    jobs: Any  # a JobTable or a Project
    names: tuple[str, ...]
    lengths: Array
    notes: list[str] = field(default_factory=list)


def load(request: Request) -> Instance:
    given = dict(request.for_reader)
    if request.method.family == "labour":
        from solvers.labour import read_project

        project = read_project(request.file, **given)
        return Instance(project, tuple(str(job + 1) for job in range(len(project))), project.duration)
    machines = given.pop("machines", None)
    ignore = [word for words in given.pop("ignore", ()) for word in words.split(",")]
    needs_due = "due" in FEATURES[request.method.family]
    if given.keys() & {"instance", "size"}:
        from solvers.tardiness import read_orlib

        if machines or ignore or given.keys() - {"instance", "size"}:
            raise DataError(
                "--instance reads OR-Library's layout, which has no columns. Leave out the other options."
            )
        jobs = read_orlib(request.file, **given)
        return Instance(jobs, tuple(str(job + 1) for job in range(len(jobs))), jobs.processing)
    options = Options(**given, ignore=ignore, command_line=True, due=needs_due)
    table = read_table(request.file, machines, options)
    if needs_due and table.due is None:
        remedy = (
            options.spell("columns", f"due={max(table.spare)}") if table.spare else "a column headed `due`"
        )
        raise DataError(
            f"{request.file}: {request.method.name} needs due dates. Give them, as with {remedy}."
        )
    _refuse_foreign_data(request.file, table, request.method, ignore)
    used = ", ".join(f"{label} as {role}" for role, label in table.columns.items())
    ignored = [f"Ignored: {', '.join(table.ignored)}."] if table.ignored else []
    doubts = _on_spare_columns(table, request.method, options)
    return Instance(table, table.names, table.processing, [f"Used: {used}.", *ignored, *table.notes, *doubts])


def _on_spare_columns(table: JobTable, method: Method, options: Options) -> list[str]:
    """A header that is not known may hide a part of the problem, and the answer would be for another one."""
    lacking = [x for x in FEATURES[method.family] if x not in (*table.columns, *options.ignored, "machines")]
    if not lacking:
        return []
    return [
        f"Solved without {' or '.join(FEATURE_WORDS[x] for x in lacking)}. If {label} holds them, add "
        f"{' or '.join(options.spell('columns', f'{x}={number}') for x in lacking)}."
        for number, label in list(table.spare.items())[:_MOST_DOUBTS]
    ]


def _refuse_foreign_data(file: str, table: JobTable, method: Method, ignore: list[str]) -> None:
    """The method would refuse it too, but it knows nothing of columns and command lines."""
    present = [feature for feature in FEATURE_WORDS if has_feature(table, feature)]
    foreign = [feature for feature in present if feature not in FEATURES[method.family]]
    if not foreign:
        return
    columns = [feature for feature in foreign if feature != "machines"]
    found = [
        f"{FEATURE_WORDS[feature]} ({table.columns.get(feature, table.machines)})" for feature in foreign
    ]
    remedies = [f"--ignore {','.join([*ignore, *columns])}"] if columns else []
    remedies += ["--machines 1"] if "machines" in foreign else []
    fitting = [family for family, features in FEATURES.items() if set(present) <= set(features)]
    raise DataError(
        f"{file}: these jobs have {' and '.join(found)}, which the problem of {method.name} does not. "
        f"Solve without them, with `{' '.join(remedies)}`"
        + (f", or choose a method of {' or '.join(fitting)}." if fitting else ".")
    )
