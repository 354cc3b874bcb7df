"""How this library compiles its hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# No kernel is passed to another as a value, so none needs the C entry point that Numba would compile for it.
_OPTIONS = {"nogil": True, "no_cfunc_wrapper": True}

# An index that cannot be negative. For a signed one, Numba adds a test to each access.
at: Any = np.uint64


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the machine code on disk."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Numba found no folder that it can write to.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    """For what only kernels call. It gets no Python entry point, which is often most of the compiling."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True)(function))


def inner(function: Function) -> Function:
    """A `subroutine` that neither makes nor returns an array, and so need not count references to any."""
    return cast(Function, register_jitable(_nrt=False, no_cfunc_wrapper=True)(function))
