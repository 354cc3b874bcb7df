"""The command line of one method. The method's own options come from its signature."""

import argparse
import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NoReturn, get_args, get_type_hints

from solvers.cli.catalogue import FEATURES, Method, find_method, methods_of
from solvers.errors import DataError
from solvers.schedule import Schedule

_SWITCH = {"action": "store_true"}
_TABLE_OPTIONS: dict[str, dict[str, Any]] = {
    "machines": {"type": int, "metavar": "M", "help": "the number of identical machines (default 1)"},
    "columns": {"help": "their order, as in r,p,w, or their headers, as in p=Dauer,r=Beginn"},
    "ignore": {
        "action": "append",
        "metavar": "COLUMNS",
        "help": "leave these out, by header, number or role",
    },
    "across": _SWITCH | {"help": "the jobs run across the columns, and no header shows it"},
    "sheet": {"help": "a workbook's sheet, by name or number"},
    "encoding": {"help": "the code page of a text file, such as cp1250"},
    "decimal": {"metavar": "MARK", "help": "the decimal mark: . or ,"},
    "unit": {"help": "convert dates, clock times and units to ms, s, min, h, days or weeks"},
    "skip_invalid": _SWITCH | {"help": "leave out jobs that have a missing or wrong value"},
}
_OWN_OPTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "tardiness": {
        "instance": {
            "type": int,
            "metavar": "N",
            "help": "read this instance of a file of OR-Library, from 1",
        },
        "size": {"type": int, "metavar": "N", "help": "the jobs in each of its instances, unless it has 125"},
    }
}
_PROJECT_OPTIONS: dict[str, dict[str, Any]] = {
    "workers": {"type": int, "metavar": "N", "help": "the labour force, in place of the file's"}
}


@dataclass(frozen=True)
class Request:
    method: Method
    file: str
    for_reader: dict[str, Any]
    for_method: dict[str, Any]
    json: bool
    output: Path | None
    gantt: Path | None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise DataError(f"{message}. See `{self.prog} --help`.")


def parse(arguments: Sequence[str]) -> Request:
    position = next((i for i, word in enumerate(arguments) if _names_a_method(word)), 0)
    method = find_method(arguments[position])
    # An abbreviation would break as soon as another option shares it.
    parser = _Parser(
        f"python -m solvers {method.name}",
        description=inspect.getdoc(method.function),
        epilog="Exit status: 0 done, 1 the schedule failed its check, 2 bad input, 130 interrupted.",
        allow_abbrev=False,
    )
    is_project = method.family == "labour"
    kind = (
        "a project (.dzn, .sm or .rcp)"
        if is_project
        else "a job table: text, workbook, Parquet, JSON or trace"
    )
    parser.add_argument("file", metavar="FILE", help=kind)
    groups = {
        "the method": _method_options(method),
        "reading": _PROJECT_OPTIONS if is_project else _TABLE_OPTIONS | _OWN_OPTIONS.get(method.family, {}),
        "output": _output_options(method),
    }
    for title, options in groups.items():
        group = parser.add_argument_group(title, argument_default=argparse.SUPPRESS)
        for name, settings in options.items():
            group.add_argument(_flag(name), dest=name, **settings)
    words = [*arguments[:position], *arguments[position + 1 :]]
    for place in reversed(range(1, len(words))):
        if words[place - 1] == "--columns" and words[place].startswith("-,"):  # It would pass for an option.
            words[place - 1 : place + 1] = [f"--columns={words[place]}"]
    parsed, extra = parser.parse_known_args(words)
    if extra:
        raise _not_taken(method, extra, [_flag(name) for options in groups.values() for name in options])
    own, reading, output = (
        {k: v for k, v in vars(parsed).items() if k in group} for group in groups.values()
    )
    return Request(method, parsed.file, reading, own, "json" in output, *map(output.get, ("output", "gantt")))


def _names_a_method(word: str) -> bool:
    return word.partition(".")[0] in FEATURES


def _flag(parameter: str) -> str:
    return "--" + ("seed" if parameter == "rng" else parameter).replace("_", "-")


def _output_options(method: Method) -> dict[str, dict[str, Any]]:
    json: dict[str, Any] = {"json": _SWITCH | {"help": "print the result as one JSON object"}}
    files = {
        "output": {"type": Path, "metavar": "FILE", "help": "write the schedule as .csv, .tsv or .parquet"},
        "gantt": {"type": Path, "metavar": "FILE", "help": "draw the schedule as .png, .svg or .pdf"},
    }
    return json if method.is_bound else json | files


def _method_options(method: Method) -> dict[str, dict[str, Any]]:
    hints = get_type_hints(method.function)
    options: dict[str, dict[str, Any]] = {}
    for name, parameter in list(inspect.signature(method.function).parameters.items())[1:]:
        kinds = get_args(hints[name]) or (hints[name],)
        default = {"help": f"default: {str(parameter.default).lower()}"}
        if name == "progress":
            continue
        if name == "rng":
            options[name] = {"type": _seed, "default": 0, "metavar": "N", "help": "default: 0"}
        elif bool in kinds:
            options[name] = default | {"action": argparse.BooleanOptionalAction}
        elif str in kinds:
            options[name] = default | {"metavar": "NAME"}
        elif Schedule in kinds:
            others = [key for key, other in methods_of(method.family).items() if not other.is_bound]
            options[name] = {"choices": others, "help": "the method that gives the first schedule"}
        elif int in kinds or float in kinds:
            metavar = {"time_limit": "SECONDS", "memory_limit": "BYTES"}.get(name, "NUMBER")
            options[name] = default | {"type": _number(type(None) in kinds), "metavar": metavar}
    return options


def _number(may_be_none: bool) -> Callable[[str], float | None]:
    def read(text: str) -> float | None:
        if may_be_none and text.lower() == "none":
            return None
        with suppress(ValueError):
            if math.isfinite(number := float(text)):
                return int(number) if number.is_integer() and abs(number) < 2**63 else number
        raise argparse.ArgumentTypeError(f"must be a number{' or none' * may_be_none}, not {text!r}")

    return read


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number, 0 or more, not {text!r}")
    return int(text)


def _not_taken(method: Method, extra: list[str], flags: list[str]) -> DataError:
    flag = next((word.partition("=")[0] for word in extra if word.startswith("-")), None)
    if flag is None:
        return DataError(f"{extra[0]!r} is one argument too many. Give one file; a study can sweep several.")
    if method.is_bound and flag in ("--output", "--gantt"):
        return DataError(f"{method.name} gives a bound and no schedule. Leave out {flag}.")
    guess = "".join(f" Did you mean {close}?" for close in get_close_matches(flag, flags, 1, 0.8))
    return DataError(f"{method.name} does not take {flag}.{guess} It takes {', '.join(flags)}.")
