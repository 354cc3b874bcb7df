"""The O(n log n) methods at growing n, as multiples of one stable NumPy argsort of the release dates.

Target: at most ten sorts each at the largest size, which is about a second for a million jobs.
Ratios that stay level as n grows show growth as n log n.
Reduced run: python benchmarks/million_jobs.py --sizes 1000 10000 --repeats 1
"""

import argparse
import sys
import timeit
from functools import partial

import numpy as np

from solvers import Jobs, check, flowtime, weighted

MOST_SORTS = 10


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[10**3, 10**4, 10**5, 10**6])
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    options = parser.parse_args()
    print("| times | jobs | argsort | flowtime.mpsw | weighted.swpt | weighted.fixed_alpha |")
    print("|---" + "|--:" * 5 + "|")
    met = True
    for times in ("integer", "real"):
        for n in options.sizes:
            plain, heavy = instances(n, times == "integer")
            sort = partial(np.argsort, plain.release, kind="stable")
            floor = min(timeit.repeat(sort, number=1, repeat=options.repeats))
            cells = [times, f"{n:,}", f"{1000 * floor:.2f} ms"]
            for method, jobs in (flowtime.mpsw, plain), (weighted.swpt, heavy), (weighted.fixed_alpha, heavy):
                check(jobs, method(jobs))  # This also compiles.
                seconds = min(timeit.repeat(partial(method, jobs), number=1, repeat=options.repeats))
                cells.append(f"{1000 * seconds:.2f} ms ({seconds / floor:.1f}x)")
                met &= n < max(options.sizes) or seconds <= MOST_SORTS * floor
            print("|", " | ".join(cells), "|", flush=True)
    print(f"\nTarget {'met' if met else 'MISSED'}.")
    return 0 if met else 1


def instances(n: int, integer: bool) -> tuple[Jobs, Jobs]:
    """Without and with weights. The jobs are shuffled, and arrive fast enough for a long queue to form."""
    rng = np.random.default_rng(0)
    drawn = flowtime.guo_jobs(n, R=5 * n, mu=10, integer=integer, rng=rng)
    release = rng.permutation(drawn.release)
    return Jobs(drawn.processing, release), Jobs(drawn.processing, release, rng.integers(1, 11, n))


if __name__ == "__main__":
    sys.exit(main())
