"""labour.solve on the public benchmark projects, and Savelsbergh, Uma and Wein's Table 7.

Targets: the four proved optima; the paper's best makespans for the BASF project; and a mean within 0.5% of
the PSPLIB optima at 5 s each. The exit status is 1 if a target is missed.
"""

import argparse
import csv
import os
import statistics
import sys
import time
from pathlib import Path

from solvers import Schedule, check, labour

ROOT = Path(__file__).resolve().parents[1]
BASF = "labour/Ins_10o_88j_A.dzn"
WORKERS = (18, 20, 24, 27)
OPTIMA = {"Ins_3o_7j_A": 10, "Ins_4o_21j_A": 82, "Ins_4o_23j_A": 58, "Ins_4o_27j_A": 67}
PSPLIB_SECONDS = 5
LARGEST_MEAN_GAP, LARGEST_J120_GAP = 0.005, 0.015


def optima(options: argparse.Namespace) -> bool:
    heading("project", "optimum", "makespan", "bound", "seconds")
    met = True
    for name, optimum in OPTIMA.items():
        schedule, seconds = solve(options.data / "labour" / f"{name}.dzn", options.time_limit, options.seed)
        row(name, optimum, schedule.objective, schedule.bound, f"{seconds:.2f}")
        met &= schedule.bound <= optimum == schedule.objective
    return met


def basf(options: argparse.Namespace) -> bool:
    heading("workers", "paper's best", "makespan", "bound", "seconds")
    met, printed = True, published()
    for workers in WORKERS:
        schedule, seconds = solve(options.data / BASF, options.time_limit, options.seed, workers)
        best = printed[workers, "solve", ""]
        row(workers, best, schedule.objective, schedule.bound, f"{seconds:.2f}")
        met &= schedule.objective <= best
    print("\nThe paper may count time from 1. If so, add 1 to our makespans before comparing.")
    return met


def psplib(options: argparse.Namespace) -> bool:
    folder = options.data / "psplib"
    known = dict(csv.reader((folder / "optimum.csv").read_text().splitlines()))
    gaps, times, proved = [], [], 0
    for file in sorted(folder.glob("*.sm")):
        schedule, seconds = solve(file, PSPLIB_SECONDS, options.seed)
        optimum = int(known[file.name])
        if not schedule.bound <= optimum <= schedule.objective:
            sys.exit(f"{file.name}: {optimum} is not between {schedule.bound} and {schedule.objective}.")
        gaps.append(schedule.objective / optimum - 1)
        times.append(seconds)
        proved += schedule.optimal
    heading("projects", "at the optimum", "proved", "mean gap", "worst gap", "median s", "slowest s")
    figures = f"{statistics.mean(gaps):.3%}", f"{max(gaps):.3%}", f"{statistics.median(times):.3f}"
    row(len(gaps), gaps.count(0), proved, *figures, f"{max(times):.2f}")
    return statistics.mean(gaps) <= LARGEST_MEAN_GAP


def j120(options: argparse.Namespace) -> bool:
    folder, gaps, proved = options.data / "psplib-j120", [], 0
    for known in csv.DictReader((folder / "best_known.csv").read_text().splitlines()):
        schedule, _ = solve(folder / known["instance"], options.time_limit, options.seed)
        if schedule.objective < int(known["lower"]) or schedule.bound > int(known["best_known"]):
            sys.exit(f"{known} contradicts {schedule.bound} to {schedule.objective}.")
        gaps.append(schedule.objective / int(known["best_known"]) - 1)
        proved += schedule.optimal
    heading("projects", "at the best known", "proved", "mean gap", "worst gap")
    row(len(gaps), sum(gap <= 0 for gap in gaps), proved, f"{statistics.mean(gaps):.2%}", f"{max(gaps):.2%}")
    return statistics.mean(gaps) <= LARGEST_J120_GAP


def table7(options: argparse.Namespace) -> None:
    heading("workers", "LP bound", "ordering", "before", "after", "paper before", "paper after")
    printed = published()
    for workers in WORKERS:
        project = labour.read_project(options.data / BASF, workers)
        lp = labour.x_lp(project)
        for method in (labour.by_completion, labour.fixed_alpha, labour.best_alpha, labour.random_alpha_j):
            seed = {"rng": options.seed} if method is labour.random_alpha_j else {}
            ours = [checked(project, method(project, lp, improved, **seed)) for improved in (False, True)]
            theirs = [printed[workers, method.__name__, improved] for improved in ("false", "true")]
            row(workers, lp.bound, method.__name__, *(schedule.objective for schedule in ours), *theirs)
        row(
            workers,
            "",
            "improve, without the LP",
            "",
            checked(project, labour.improve(project)).objective,
            "",
            "",
        )


def solve(file: Path, time_limit: float, seed: int, workers: int | None = None) -> tuple[Schedule, float]:
    project = labour.read_project(file, workers)
    labour.solve(project, 0)  # Compiles the kernels.
    began = time.perf_counter()
    schedule = labour.solve(project, time_limit, seed)
    seconds = time.perf_counter() - began
    return checked(project, schedule), seconds


def checked(project: labour.Project, schedule: Schedule) -> Schedule:
    check(project, schedule)
    return schedule


def published() -> dict[tuple[int, str, str], int]:
    lines = (ROOT / "conf" / "published" / "labour_table7.csv").read_text().splitlines()
    cells = csv.DictReader(line for line in lines if not line.startswith("#"))
    return {(int(cell["workers"]), cell["solver"], cell["improved"]): int(cell["value"]) for cell in cells}


def heading(*names: str) -> None:
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


PARTS = {part.__name__: part for part in (optima, basf, psplib, j120, table7)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("SOLVER_SWEEP_DATA", str(ROOT / "data")),
        help="holds labour/ and psplib/",
    )
    parser.add_argument(
        "--time-limit",
        type=float,
        default=10,
        help="for optima, basf and j120 (default 10; the targets allow 60)",
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for name in options.parts:
        needed = options.data / {"psplib": "psplib/optimum.csv", "j120": "psplib-j120/best_known.csv"}.get(
            name, BASF
        )
        if not needed.is_file():
            parser.error(f"{needed} is missing. Give the folder of the benchmark files as --data.")
    missed = False
    for name in options.parts:
        print(f"## {name}\n")
        met = PARTS[name](options)
        print("" if met is None else f"\nTarget: {'met' if met else 'MISSED'}.\n")
        missed |= met is False
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
