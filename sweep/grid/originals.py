"""What functions receive in place of a factor's plain levels."""

from dataclasses import dataclass, field
from typing import Any

from sweep.grid.levels import Levels, has_float, whole_floats
from sweep.grid.plain_levels import is_plain, readable

Spec = list[Any] | dict[str, Any]


@dataclass
class Originals:
    """Of one factor, over all blocks of a union."""

    objects: list[tuple[Any, Any]] = field(default_factory=list)  # a plain level, and the one it stands for
    twins: dict[str, Any] = field(default_factory=dict)  # see `tell_apart`
    floats: set[int] = field(default_factory=set)  # whole levels that are floats to their author
    integers: set[int] = field(default_factory=set)  # and those that are listed as integers
    both: set[int] = field(default_factory=set)  # listed both ways, and so integers
    all_whole: bool = True
    has_booleans: bool = False
    spelled_as_float: bool = False
    paths: dict[str, str] = field(default_factory=dict)  # a file's name -> the path that opens it

    def add(self, spec: Spec, levels: Levels) -> None:
        """`levels` are the plain ones of the written `spec`."""
        if floats := whole_floats(spec, levels):
            self.floats.update(floats)
            self.spelled_as_float |= has_float(spec)
        self.all_whole &= isinstance(levels, range) or all(type(level) is int for level in levels)
        for level, plain in zip(spec, levels, strict=True) if isinstance(spec, list) else ():
            if type(level) is int:
                self.integers.add(level)
            elif type(level) is bool:
                self.has_booleans = True
            elif _is_object(level, plain):
                self.objects.append((plain, level))


def tell_apart(specs: list[Any], plains: list[Any]) -> dict[str, Any]:
    """Give levels that differ, but have one plain form, a text of their own in `plains`.

    Two orders of a mapping are an example. Returns the former plain form of each text, which stays its seed.
    """
    listed = [pair for pair in zip(specs, plains, strict=True) if isinstance(pair[0], list)]
    if not any(any(map(_is_object, spec, plain)) for spec, plain in listed):
        return {}
    places = [(spec[i], plain, i) for spec, plain in listed for i in range(len(spec))]
    forms: dict[str, set[str]] = {}
    for level, plain, i in places:
        forms.setdefault(repr(plain[i]), set()).add(_form(level, plain[i]))
    twins = {}
    for level, plain, i in places:
        if (form := _form(level, plain[i])) != min(forms[repr(plain[i])]):
            twins[form], plain[i] = plain[i], form
    return twins


def _form(level: Any, plain: Any) -> str:
    return readable(level) if _is_object(level, plain) else ""


def _is_object(level: Any, plain: Any) -> bool:
    return type(level) is not float and not is_plain(level, plain)
