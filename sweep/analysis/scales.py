"""Whether a factor's levels call for a logarithmic scale."""

import numpy as np

from sweep.errors import StudyError


def is_log(name: str, levels: np.ndarray, scale: str | None = None) -> bool:
    """As `scale` says, or else whether the sorted levels are more evenly spaced in their logarithms."""
    positive = bool(len(levels)) and levels[0] > 0
    if scale == "log" and not positive:
        raise StudyError(f"`{name}` has a level of 0 or less, so its scale cannot be log. Make it linear.")
    if scale is not None:
        return scale == "log"
    return bool(positive and len(levels) > 2 and _unevenness(np.log(levels)) < _unevenness(levels) - 1e-9)


def _unevenness(levels: np.ndarray) -> float:
    span = levels[-1] - levels[0]
    return float(np.abs((levels - levels[0]) / (span or 1) - np.linspace(0, 1, len(levels))).mean())
