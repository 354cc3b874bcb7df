"""Validation of the options that several families share."""

import math
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral, Real

import numpy as np

from solvers.errors import DataError

Seed = np.random.Generator | int | None
Progress = Callable[..., object]
_NUMBER = int | float | Real  # Asking for the abstract class is slow, so it comes last.

# Drawing this many takes several gigabytes, so a larger n is almost surely a slip.
MOST_DRAWN = 10**8


def no_progress(**values: object) -> None:
    """The default of `progress`, which a search calls with its best `objective`, and its `bound` if it
    has one.
    """


def when_changed(progress: Progress) -> Progress:
    """Passes on only news."""
    last: dict[str, object] = {}

    def report(**values: object) -> None:
        if values != last:
            last.update(values)
            progress(**values)

    return progress if progress is no_progress else report


def real(value: object) -> float:
    """`value` as a float. What is no number becomes NaN, which fails every test of a range."""
    if not isinstance(value, _NUMBER) or isinstance(value, bool):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def whole_number(name: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """Validate an option that counts something."""
    if type(value) is int and least <= value <= min(most, 2**53):
        return value
    if not (real(value).is_integer() and real(value) >= least):
        raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    number = int(value) if isinstance(value, Integral) else int(real(value))
    if number > most:
        raise DataError(f"{name} must be at most {most:,}, not {value!r}.")
    return number


def job_count(n: object) -> int:
    """Validate the `n` of a generator."""
    return whole_number("n", n, most=MOST_DRAWN)


def fraction(name: str, value: object) -> float:
    if not 0 <= real(value) <= 1:
        raise DataError(f"{name} must be a number from 0 to 1, not {value!r}.")
    return real(value)


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise DataError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def seconds(time_limit: object) -> float:
    """A time limit as a float. None means no limit."""
    if time_limit is None:
        return math.inf
    if not real(time_limit) >= 0:
        raise DataError(f"time_limit must be a number of seconds, 0 or more, not {time_limit!r}.")
    return real(time_limit)


def generator(rng: Seed) -> np.random.Generator:
    """The Generator itself, or a new one from a seed. None draws a fresh seed."""
    if isinstance(rng, np.random.Generator):
        return rng
    if not isinstance(rng, bool):
        with suppress(TypeError, ValueError):
            return np.random.default_rng(rng)
    raise DataError(f"rng must be a NumPy Generator, a whole number from 0 up, or None, not {rng!r}.")
