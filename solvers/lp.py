"""Linear programs in HiGHS, which is imported on first use."""

from typing import Any

import numpy as np

from solvers.jobs import Array


def new_lp(lower: Array, upper: Array, **options: object) -> Any:
    """Rows with these bounds, and no columns yet."""
    import highspy

    highs, nothing = highspy.Highs(), np.empty(0, np.int32)
    for option, setting in {"output_flag": False, **options}.items():
        highs.setOptionValue(option, setting)
    highs.addRows(len(lower), lower, upper, 0, nothing, nothing, np.empty(0))
    return highs


def solve_lp(highs: Any, remedy: str) -> Any:
    highs.run()
    if (status := highs.modelStatusToString(highs.getModelStatus())) != "Optimal":
        raise RuntimeError(f"HiGHS ended the time-indexed LP with the status {status!r}. {remedy}")
    return highs.getSolution()
