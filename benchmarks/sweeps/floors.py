"""What the main job is held against: python floors.py draws|loop RESULTS.parquet prints its seconds."""

import sys
import time
from multiprocessing import get_context

import numpy as np
import pyarrow.parquet as pq

from sweep.engines.cpus import available_cpus

Sizes = list[tuple[int, int]]


def draws(instances: Sizes) -> float:
    """What a seed fixes: the 2n + 1 exponentials of each instance, into a reused buffer."""
    rng, buffer = np.random.default_rng(0), np.empty(2 * max(n for n, _ in instances) + 1)
    began = time.perf_counter()
    for n, _ in instances:
        rng.standard_exponential(out=buffer[: 2 * n + 1])
    return time.perf_counter() - began


def loop(instances: Sizes) -> float:
    """The study's three functions and nothing else: one generator, no rows, no imports."""
    from solvers import check
    from solvers.flowtime import guo_jobs, mpsw

    rng = np.random.default_rng(0)
    check(jobs := guo_jobs(10, 100, rng=rng), mpsw(jobs))
    began = time.perf_counter()
    for n, width in instances:
        check(jobs := guo_jobs(n, width, rng=rng), mpsw(jobs))
    return time.perf_counter() - began


if __name__ == "__main__":
    table, cores = pq.read_table(sys.argv[2], columns=["n", "R"]).to_pydict(), available_cpus()
    sizes = list(zip(table["n"], table["R"], strict=True))
    with get_context("spawn").Pool(cores) as pool:
        work = {"draws": draws, "loop": loop}[sys.argv[1]]
        print(max(pool.map(work, [sizes[core::cores] for core in range(cores)], 1)))
