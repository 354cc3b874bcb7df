"""Annealing about a common due date: its gap to the optimum, and its time on a large instance.

Targets: a mean gap of at most 2% at n = 20, 50 and 100, and n = 1,000 in seconds. The peers are local search
and the exact dynamic program. Random sides are the floor: they too come close as n grows.
The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Callable

import numpy as np

from solvers import Jobs, Schedule, check, due_date

LARGEST_MEAN_GAP = 0.02
LONGEST_SECONDS = 10

METHODS: dict[str, Callable[[Jobs, np.random.Generator], Schedule]] = {
    "exact": lambda jobs, rng: due_date.exact(jobs),
    "anneal": lambda jobs, rng: due_date.anneal(jobs, rng=rng),
    "local_search": lambda jobs, rng: due_date.local_search(jobs),
    "random sides": lambda jobs, rng: due_date.v_shaped(jobs, rng.random(len(jobs)) < 0.5),
}


def measure(n: int, instances: int) -> tuple[np.ndarray, np.ndarray]:
    """Gaps to the optimum, and seconds: a row for each instance and a column for each method."""
    objectives, seconds = np.empty((2, instances, len(METHODS)))
    for row in range(instances):
        rng = np.random.default_rng([n, row])
        jobs = due_date.diamond_jobs(n, rng=rng)
        for column, method in enumerate(METHODS.values()):
            began = time.perf_counter()
            schedule = method(jobs, rng)
            seconds[row, column] = time.perf_counter() - began
            check(jobs, schedule)
            objectives[row, column] = schedule.objective
    return objectives / objectives[:, :1] - 1, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=200, help="at each of n = 20, 50 and 100")
    parser.add_argument("--large", type=int, default=1000, help="the n of the timed instances")
    parser.add_argument("--large-instances", type=int, default=10)
    options = parser.parse_args()
    measure(10, 1)  # Compiles the kernels.
    print("| n | instances | method | mean gap | worst gap | median ms | time / exact |")
    print("|---|---|---|---|---|---|---|")
    missed, annealing = [], list(METHODS).index("anneal")
    sizes = [(n, options.instances) for n in (20, 50, 100)] + [(options.large, options.large_instances)]
    for n, instances in sizes:
        gaps, seconds = measure(n, instances)
        medians = np.median(seconds, axis=0)
        for name, gap, median in zip(METHODS, gaps.T, medians, strict=True):
            figures = f"{gap.mean():.3%} | {gap.max():.3%} | {median * 1e3:.2f} | {median / medians[0]:.3f}"
            print(f"| {n} | {instances} | {name} | {figures} |")
        if gaps[:, annealing].mean() > LARGEST_MEAN_GAP or seconds[:, annealing].max() > LONGEST_SECONDS:
            missed.append(n)
    verdict = f"missed at n = {missed}" if missed else "met"
    print(f"\nMean gap at most {LARGEST_MEAN_GAP:.0%}, and no run above {LONGEST_SECONDS} s: {verdict}.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
