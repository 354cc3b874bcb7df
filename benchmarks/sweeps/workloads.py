"""The functions that the benchmarks sweep."""

import time
from typing import Any


def trivial(i: int) -> int:
    return 2 * i


def steady(i: int) -> dict[str, float]:
    return _spin(0.010)


def heavy_tailed(i: int, rng: Any) -> dict[str, float]:
    """Pareto times: most take under a millisecond, and a few a whole second."""
    return _spin(min(1.0, 0.0002 * (1 + rng.pareto(0.8))))


def _spin(seconds: float) -> dict[str, float]:
    began = time.time()
    while time.time() - began < seconds:
        pass
    return {"began": began, "ended": time.time()}
