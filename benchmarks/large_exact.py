"""The exact methods at the literature's sizes, on one core: python benchmarks/large_exact.py [PART ...]

OR-Library's files are looked for in tardiness/ under SOLVER_SWEEP_DATA, or under data/.
"""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from solvers import Jobs, check, flowtime, tardiness, weighted

DATA = Path(os.environ.get("SOLVER_SWEEP_DATA", "data"), "tardiness")
LOADS = (0.4, 0.6, 0.8, 1.0)


def measure(
    label: str, method: Callable[..., Any], instances: Iterable[Jobs], limit: float, known: Any = None
) -> None:
    method(Jobs([1, 2], due=[1, 1]))  # Compiles the kernels.
    times, gaps = [], []
    for number, jobs in enumerate(instances):
        began = time.perf_counter()
        found = method(jobs, limit)
        times.append(time.perf_counter() - began)
        check(jobs, found)
        if known is not None and not found.bound <= known[number] <= found.objective:
            sys.exit(
                f"{label}, instance {number + 1}: "
                f"{known[number]} is not in {found.bound} to {found.objective}."
            )
        gaps += [] if found.optimal else [f"{found.gap:.2%}"]
    print(
        f"{label}: {len(times) - len(gaps)} of {len(times)} proved within {limit:g} s; median "
        f"{statistics.median(times):.1f} s, slowest {max(times):.1f} s; open gaps: "
        f"{', '.join(gaps) or 'none'}",
        flush=True,
    )


def or_library(n: int, values: str, limit: float) -> None:
    instances = (tardiness.read_orlib(DATA / f"wt{n}.txt", number) for number in range(1, 126))
    measure(f"wt{n}", tardiness.exact, instances, limit, np.loadtxt(DATA / values))


def released(n: int, count: int, limit: float, weights: bool = True) -> None:
    """p from 1 to 100, w from 1 to 10, and releases up to 50.5 n rho, with rho taking each of LOADS in
    turn.
    """

    def draw(seed: int) -> Jobs:
        rng = np.random.default_rng([n, seed])
        release = rng.integers(0, 50.5 * n * LOADS[seed % len(LOADS)], n)
        return Jobs(rng.integers(1, 101, n), release, rng.integers(1, 11, n) if weights else None)

    family = weighted if weights else flowtime
    measure(f"{family.__name__}.exact, {n} jobs", family.exact, map(draw, range(count)), limit)


PARTS = {
    "wt40": partial(or_library, 40, "wtopt40.txt", 5),
    "wt100": partial(or_library, 100, "wtbest100b.txt", 60),
    "weighted100": partial(released, 100, 20, 30),
    "weighted150": partial(released, 150, 20, 120),
    "weighted200": partial(released, 200, 4, 120),
    "flowtime200": partial(released, 200, 8, 60, weights=False),
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"No part {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
