"""The functions that the benchmarks sweep."""

import time
from typing import Any


def trivial(i: int) -> int:
    return 2 * i


def sleeping(i: int) -> int:
    time.sleep(0.010)
    return i


def census(i: int) -> dict[str, float]:
    """Once all workers are up, the first task adds up the processes under the driver."""
    import psutil

    time.sleep(2)
    if i:
        return {}
    driver = next(process for process in psutil.Process().parents() if "sweep" in process.cmdline())
    everyone = driver.children(recursive=True)
    return {
        "megabytes": sum(process.memory_full_info().pss for process in everyone) / 1e6,
        "cpu": sum(sum(process.cpu_times()[:4]) for process in everyone),
    }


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
