"""What a run says once, before it starts, where a row may differ from what the study's author expects."""

import ast
import sys
from collections.abc import Iterator, Sequence

from sweep.code.fingerprint import statements
from sweep.code.fingerprint.reach import Reach
from sweep.code.generators import unshared_stream
from sweep.code.shipping.interpreter import SENT
from sweep.grid.originals import Originals
from sweep.study.wiring import Function


def on_levels(originals: dict[str, Originals], functions: list[Function]) -> Iterator[str]:
    for name, own in originals.items():
        takers = [f.key for f in functions if name in f.levels and name not in f.floats]
        if own.all_whole and own.spelled_as_float and takers:
            yield (
                f"The levels of `{name}` are written as floats, but all are whole, so `{takers[0]}` gets "
                f"integers. For floats, annotate its parameter as `{name}: float`."
            )
        elif (both := own.both) and own.spelled_as_float:
            yield (
                f"`{name}` has both {min(both)} and {min(both)}.0, which are one level, "
                "and passed as the integer. "
                "To tell them apart, give them as text."
            )


def on_held(reaches: Sequence[Reach]) -> Iterator[str]:
    streams = {name: what for reach in reaches for name, what in reach.streams.items()}
    sealed = {name: what for reach in reaches for name, what in reach.sealed.items() if name not in streams}
    yield from (unshared_stream(name, f"a {what}") for name, what in streams.items())
    for name, what in sealed.items():
        yield (
            f"`{name}` holds {what}, which cannot be seen into, so a change to its content may go unnoticed. "
            "After one, use a new `out`, or add a fixed key such as `version: 2`."
        )


def on_script(packages: set[str]) -> Iterator[str]:
    """A script's line that sets something in a library which the study uses, and which no worker is told."""
    script = sys.modules["__main__"]
    for statement in statements.top_level(script, with_main=True):
        package = statements.home_of(statements.owner_of(statement, vars(script)))
        text = ast.unparse(statement)
        sets = not isinstance(statement, ast.Expr) or any(
            w in text.partition("(")[0] for w in ("set_", "config")
        )
        if sets and package in packages - SENT - {"sweep"} and statements.is_setting(statement, vars(script)):
            yield (
                f"Line {statement.lineno} of the script, `{text[:60]}`, does not reach the workers. "
                "Move it into the function, or to the top of a module that the function uses."
            )


def on_facts(names: list[str]) -> Iterator[str]:
    """`names` are the instances without a row."""
    if names:
        more = f" and {len(names) - 10:,} more" * (len(names) > 10)
        yield f"The table in `join` has no row for {'; '.join(names[:10])}{more}, whose facts are null."
