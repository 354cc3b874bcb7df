"""How to compile a function that only kernels call, and that makes no array.

These take tuples of many arrays. As a `kernel`, each would count references to all of them on every call,
and would get a Python entry point that takes longer to compile than the function itself.
"""

from typing import cast

from numba.extending import register_jitable

from solvers.compiled import Function


def inner(function: Function) -> Function:
    return cast(Function, register_jitable(_nrt=False)(function))
