"""Noticing a generator that one call makes and later ones go on with, in a cache or a global.

It cannot be given the task's stream: it did not exist before the first call, and may be meant for one seed.
"""

import gc
from collections.abc import Callable, Iterator
from types import FunctionType, ModuleType
from typing import Any

from sweep.code.generators import is_own_generator
from sweep.worker.runner.randomness import state_of

_MOST_OBJECTS = 2000


class Leftovers:
    def __init__(self, stores: dict[str, Callable[[], object]]) -> None:
        self._stores, self._calls = stores, 0
        self._seen: dict[int, tuple[Any, str]] = {}  # Holding a generator keeps its id from being reused.

    def after_call(self) -> str | None:
        """The name of a store whose generator has moved on. It looks after 1, 2, 4, 8 calls, and so on."""
        self._calls += 1
        if self._calls.bit_count() > 1:
            return None
        before, self._seen = self._seen, {}
        for name, content in self._stores.items():
            for generator in _generators_in(content()):
                self._seen[id(generator)] = generator, (state := repr(state_of(generator)))
                if id(generator) in before and before[id(generator)][1] != state:
                    return name
        return None


def _generators_in(root: object) -> Iterator[Any]:
    near, seen = [root], {id(root)}
    for value in near:
        if is_own_generator(value):
            yield value
        elif not isinstance(value, type | ModuleType | FunctionType) and len(near) < _MOST_OBJECTS:
            new = {id(x): x for x in gc.get_referents(value)[:_MOST_OBJECTS] if id(x) not in seen}
            seen.update(new)
            near += new.values()
