"""weighted.exact beside CP-SAT, on Savelsbergh, Uma and Wein's Optimal set and on larger instances like it.

Target: every one of the set's 60 instances of 30 jobs is proved within 10 s. CP-SAT gets the first two of
each row. A second table shows x_lp on 100 jobs at each of the paper's arrival rates.
Reduced run: python benchmarks/weighted_exact.py --sizes 30 --peer-instances 1 --time-limit 1 --lp-instances 1
"""

import argparse
import statistics
import sys
import time

import cpsat

from solvers import check, weighted

# The set has twenty instances with processing times up to 5, and forty with times up to 10.
OPTIMAL_SET = {5: 20, 10: 40}
ARRIVAL_RATES = [2, 5, 10, 20]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", type=int, nargs="+", default=[30, 60, 100], help="numbers of jobs")
    parser.add_argument("--instances", type=int, help="for each row (default: the whole set at 30, else 5)")
    parser.add_argument("--peer-instances", type=int, default=2, help="how many of them CP-SAT gets")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each solve")
    parser.add_argument("--lp-instances", type=int, default=10, help="for each arrival rate (0: no table)")
    options = parser.parse_args()

    print("| jobs | p up to | proved | median s | slowest s | most nodes ", end="")
    print("| CP-SAT proved | CP-SAT median s | CP-SAT s / ours |")
    print("|---" * 9 + "|")
    met = True
    for n in options.sizes:
        for p_max, count in OPTIMAL_SET.items():
            count = options.instances or (count if n == 30 else 5)
            proved = row(n, p_max, count, options.peer_instances, options.time_limit)
            met &= proved or n != 30
    print("\nA CP-SAT run that proves nothing counts as its time limit, so such a ratio is a floor.")
    if 30 in options.sizes:
        print(f"All 30-job instances proved within {options.time_limit:g} s each: {'yes' if met else 'NO'}")
    if options.lp_instances:
        time_indexed(options.lp_instances)
    return 0 if met else 1


def row(n: int, p_max: int, count: int, peer_count: int, time_limit: float) -> bool:
    """Print one row, and return whether `exact` proved all of it."""
    weighted.exact(weighted.savelsbergh_jobs(rng=0))  # Compiles the kernels.
    schedules, times, peers = [], [], []
    for seed in range(count):
        jobs = weighted.savelsbergh_jobs(n, "optimal", p_max=p_max, rng=1000 * p_max + seed)
        began = time.perf_counter()
        schedule = weighted.exact(jobs, time_limit)
        times.append(time.perf_counter() - began)
        check(jobs, schedule)
        schedules.append(schedule)
        if seed < peer_count:
            peer = cpsat.solve(jobs.processing, jobs.release, jobs.weight, time_limit)
            beaten = peer.objective is not None and peer.objective < schedule.bound
            if beaten or peer.bound > schedule.objective + 1e-6:
                sys.exit(f"The solvers contradict each other at n={n}, p_max={p_max}, seed {seed}: {peer}")
            peers.append(peer)
    proved = sum(schedule.optimal for schedule in schedules)
    cells = [n, p_max, f"{proved}/{count}", f"{statistics.median(times):.3f}", f"{max(times):.3f}"]
    cells.append(f"{max(schedule.nodes for schedule in schedules):,}")
    if peers:
        ratio = statistics.median(peer.seconds / ours for peer, ours in zip(peers, times, strict=False))
        cells.append(f"{sum(peer.proved for peer in peers)}/{len(peers)}")
        cells += [f"{statistics.median(peer.seconds for peer in peers):.2f}", f"{ratio:,.0f}"]
    else:
        cells += ["-"] * 3
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    return proved == count


def time_indexed(count: int) -> None:
    print("\n| arrival rate | x_lp median s | slowest s | mean gain over y_lp |")
    print("|---" * 4 + "|")
    weighted.x_lp(weighted.savelsbergh_jobs(rng=0))  # Loads HiGHS.
    for a in ARRIVAL_RATES:
        times, gains = [], []
        for seed in range(count):
            jobs = weighted.savelsbergh_jobs(100, "synthetic1", a=a, rng=seed)
            began = time.perf_counter()
            bound = weighted.x_lp(jobs).bound
            times.append(time.perf_counter() - began)
            gains.append(bound / weighted.y_lp(jobs).bound - 1)
        print(f"| {a} | {statistics.median(times):.2f} | {max(times):.2f} | {statistics.mean(gains):.2%} |")


if __name__ == "__main__":
    sys.exit(main())
