"""The result names that can be read off a function before it is called."""

import ast
import dataclasses
import inspect
import sys
import typing
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from sweep.code.fingerprint.syntax import definition
from sweep.code.modules import is_local_file


def clash(name: str) -> str:
    return f"A result clashes with a column: both are named `{name}`. Rename the result, say to `{name}_out`."


def result_names(call: Callable[..., Any], among: Collection[str], folders: Sequence[Path]) -> list[str]:
    """Those of `among` that the user's own annotation or `return` statement shows to be results."""

    def is_own(definition: object) -> bool:
        path = getattr(sys.modules.get(getattr(definition, "__module__", None) or ""), "__file__", None)
        return path is None or (
            is_local_file(path) and any(map(Path(path).absolute().is_relative_to, folders))
        )

    function = inspect.unwrap(getattr(call, "func", call))
    kinds, names = [function if isinstance(function, type) else _annotation(function)], []
    if inspect.isfunction(function) and is_own(function) and (node := definition(function)):
        for value in _returned(node):
            names += _names_in(value, node)
            if isinstance(value, ast.Call) and isinstance(value.func, ast.Name):
                kinds.append(function.__globals__.get(value.func.id))
    names += [name for kind in kinds if is_own(kind) for name in _fields(kind)]
    return [name for name in names if name in among]


def _annotation(function: Any) -> object:
    annotation = getattr(function, "__annotations__", {}).get("return")
    return getattr(function, "__globals__", {}).get(annotation) if isinstance(annotation, str) else annotation


def _fields(kind: Any) -> list[str]:
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    if typing.is_typeddict(kind):
        return list(kind.__annotations__)
    return list(getattr(kind, "_fields", ())) if isinstance(kind, type) else []


def _returned(node: ast.AST) -> Iterator[ast.expr]:
    if isinstance(node, ast.Lambda):
        yield node.body
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Return) and child.value:
            yield child.value
        elif not isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda | ast.ClassDef):
            yield from _returned(child)


def _names_in(value: ast.expr, function: ast.AST) -> list[str]:
    match value:
        case ast.Dict(keys=keys):
            return [key.value for key in keys if isinstance(key, ast.Constant) and isinstance(key.value, str)]
        case ast.Call(func=ast.Name(id="dict"), keywords=keywords):
            return [keyword.arg for keyword in keywords if keyword.arg]
        case ast.Name(id=name):
            # `out = {...}` and then `return out`, with no other mention that could remove a key.
            mentions = [node for node in ast.walk(function) if isinstance(node, ast.Name) and node.id == name]
            for node in ast.walk(function):
                if isinstance(node, ast.Assign) and len(mentions) == 2 and node.targets[0] in mentions:
                    return [] if isinstance(node.value, ast.Name) else _names_in(node.value, function)
    return []
