"""The `schema` command: a JSON Schema of study files, made from the classes that read them."""

import json
import types
import typing
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from sweep.cli.arguments import Arguments
from sweep.config import replicates
from sweep.config.config import ENGINES, MEASURES
from sweep.config.limits import Limits
from sweep.config.race import Race
from sweep.config.reporting import PredictSpec, ReportSpec
from sweep.config.resources import Resources
from sweep.config.study import Study
from sweep.grid.levels import FORMS, SAMPLED

Schema = dict[str, Any]

_TYPES = {
    bool: "boolean",
    int: "integer",
    float: "number",
    str: "string",
    Mapping: "object",
    Sequence: "array",
}


def main(arguments: Arguments) -> int:
    arguments.settings(known=())
    print(json.dumps(study_schema(), indent=1))
    return 0


def study_schema() -> Schema:
    limits, resources = _keys(Limits), _keys(Resources)
    function: Schema = {"properties": {"_target_": {"type": "string"}}}
    solver = {"properties": function["properties"] | {"where": {}, "limits": limits, "resources": resources}}
    block = {"additionalProperties": _keys((*FORMS, *SAMPLED, "round"))}
    inner: dict[str, Schema] = {
        "solvers": {"additionalProperties": solver},
        "inputs": {"additionalProperties": function},
        "check": function,
        "factors": block | {"items": block},
        "replicates": _keys(replicates.KEYS),
        "race": _keys(Race),
        "limits": limits,
        "resources": resources,
        "report": _keys(ReportSpec),
        "predict": _keys(PredictSpec),
        "engine": {"examples": ENGINES},
        "measure": {"items": {"enum": MEASURES}},
    }
    hints = typing.get_type_hints(Study)
    # Any value may be text, as an interpolation is. Further keys may hold values for interpolations.
    properties = {
        name: {"type": sorted({"string", "null", *_types(hint)}), **inner.get(name, {})}
        for name, hint in hints.items()
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A study of solver-sweep",
        "type": "object",
        "properties": properties | {"defaults": {"type": "array"}},
    }


def _keys(source: Any) -> Schema:
    names = source if isinstance(source, tuple) else [field.name for field in fields(source)]
    return {"properties": {name: {} for name in names}, "additionalProperties": False}


def _types(hint: Any) -> set[str]:
    if (origin := typing.get_origin(hint)) in (types.UnionType, typing.Union):
        return {name for part in typing.get_args(hint) for name in _types(part)}
    return {_TYPES[kind]} if (kind := origin or hint) in _TYPES else set()
