"""flowtime.exact beside CP-SAT on Chu's instances.

Targets: every instance of up to 60 jobs proved within 10 s, and 80% of those with 100 jobs within 30 s.
CP-SAT proves few, so it gets a subsample: the first instance of three sizes and four range factors.
Further: --sizes 150 200 --instances 3 --peer-sizes
Reduced run: python benchmarks/flowtime_exact.py --sizes 15 60 --instances 2 --peer-sizes 15 --peer-limit 1
"""

import argparse
import resource
import statistics
import sys
import time

import cpsat

from solvers import Jobs, Schedule, check, flowtime

RANGE_FACTORS = [0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 1.75, 2.0, 3.0]
PEER_RANGE_FACTORS = [0.2, 0.6, 1.0, 2.0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="*", default=[20, 40, 60, 80, 100])
    parser.add_argument("--range-factors", type=float, nargs="+", default=RANGE_FACTORS)
    parser.add_argument("--instances", type=int, default=30, help="for each size and range factor")
    parser.add_argument("--peer-sizes", type=int, nargs="*", default=[15, 60, 100])
    parser.add_argument("--peer-limit", type=float, default=10, help="seconds for each CP-SAT solve")
    options = parser.parse_args()
    flowtime.exact(flowtime.chu_jobs(20, 0.6, rng=0))  # Compile.
    met = reach(options.sizes, options.range_factors, options.instances)
    if options.peer_sizes:
        beside_peer(options.peer_sizes, options.peer_limit)
    return 0 if met else 1


def reach(sizes: list[int], range_factors: list[float], instances: int) -> bool:
    """Print how many instances are proved, and return whether the targets are met."""
    print("| jobs | limit, s | proved | at factors 0.6 to 1 | median s | most s ", end="")
    print("| most nodes | worst gap | peak MB so far |")
    print("|--:" * 9 + "|")
    met = True
    for n in sizes:
        limit = 10 if n <= 60 else 30
        cases = [(factor, seed) for factor in range_factors for seed in range(instances)]
        schedules, times = zip(*(solve(flowtime.chu_jobs(n, *case), limit) for case in cases), strict=True)
        proved = [schedule.optimal for schedule in schedules]
        hard = [done for done, (factor, _) in zip(proved, cases, strict=True) if 0.6 <= factor <= 1]
        share = 1 if n <= 60 else 0.8 if n <= 100 else 0
        met &= all(sum(group) >= share * len(group) for group in (proved, hard))
        print(
            f"| {n} | {limit} | {sum(proved)}/{len(proved)} | {sum(hard)}/{len(hard)} "
            f"| {statistics.median(times):.3f} | {max(times):.2f} "
            f"| {max(one.nodes for one in schedules):,} | {max(one.gap for one in schedules):.2%} "
            f"| {peak_megabytes():.0f} |",
            flush=True,
        )
    print(f"\nTargets {'met' if met else 'MISSED'}.\n")
    return met


def beside_peer(sizes: list[int], limit: float) -> None:
    """One instance a row. CP-SAT has two threads, and `exact` one."""
    print("| jobs | range factor | exact | s | CP-SAT | its bound | s | CP-SAT s / exact s |")
    print("|--:" * 8 + "|")
    for n in sizes:
        for factor in PEER_RANGE_FACTORS:
            jobs = flowtime.chu_jobs(n, factor, rng=0)
            ours, seconds = solve(jobs, limit)
            peer = cpsat.solve(jobs.processing, jobs.release, jobs.weight, limit)
            if peer.bound > ours.objective + 1e-6 or (peer.objective or ours.bound) < ours.bound:
                sys.exit(f"The solvers contradict each other at n={n}, range factor {factor}.")
            print(
                f"| {n} | {factor} | {ours.objective}{'' if ours.optimal else ' (unproved)'} | {seconds:.3f} "
                f"| {peer.objective} | {peer.bound:.0f} | {peer.seconds:.2f} "
                f"| {'' if peer.proved else '> '}{peer.seconds / seconds:,.0f} |",
                flush=True,
            )


def peak_megabytes() -> float:
    """Of the whole process. macOS counts in bytes, and Linux in kibibytes."""
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


def solve(jobs: Jobs, limit: float) -> tuple[Schedule, float]:
    began = time.perf_counter()
    schedule = flowtime.exact(jobs, time_limit=limit)
    seconds = time.perf_counter() - began
    check(jobs, schedule)
    return schedule, seconds


if __name__ == "__main__":
    sys.exit(main())
