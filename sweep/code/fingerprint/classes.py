"""What decides how one of the project's classes behaves."""

import dataclasses
import enum
from types import FunctionType
from typing import Any

from sweep.code.modules import is_local_file

# What Python and dataclasses write into a class, and which differs between Python versions.
_BOOKKEEPING = ("_abc_impl", "_is_protocol", "_field_defaults", "_hashable_values_", "_unhashable_values_")


def members_of(kind: type) -> dict[str, Any]:
    members = {}
    for name, member in sorted(vars(kind).items()):
        written = isinstance(member, FunctionType) and _is_written(member, kind)
        generated = name.startswith("__") or (issubclass(kind, enum.Enum) and name.startswith("_"))
        inherited = issubclass(kind, tuple) and name.startswith("_") and name != "_fields"
        if written or not (generated or inherited or name in _BOOKKEEPING):
            members[name] = member
    if dataclasses.is_dataclass(kind):
        members["dataclass fields"] = [
            (field.name, field.default, field.default_factory, field.init, field.compare, field.hash)
            for field in dataclasses.fields(kind)
        ]
        options = kind.__dataclass_params__  # type: ignore[attr-defined]
        members["dataclass options"] = [options.eq, options.order, options.unsafe_hash, options.frozen]
    if issubclass(kind, tuple):
        members["tuple defaults"] = getattr(kind, "_field_defaults", None)
    if issubclass(kind, enum.Enum):
        members["enum order"] = list(kind.__members__)
    return members


def _is_written(method: FunctionType, kind: type) -> bool:
    """Whether a method is the class's own, and not one that `dataclass` or `namedtuple` generated."""
    code = method.__code__
    return code.co_qualname.startswith(f"{kind.__qualname__}.") or (
        code.co_filename != "<string>" and is_local_file(code.co_filename)
    )
