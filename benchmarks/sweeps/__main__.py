"""The framework's speed, as whole commands beside a floor or a peer: python benchmarks/sweeps [PART ...]"""

import contextlib
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from measure import Measure, python

from sweep.engines.cpus import available_cpus

HERE = Path(__file__).resolve().parent
CORES = available_cpus()


def show(work: str, figure: str) -> None:
    print(f"{work:<44}{figure}", flush=True)


def sweep(*words: object, status: int = 0) -> Measure:
    return python("-m", "sweep", *words, status=status)


def calls(function: str, count: int, out: str, *overrides: str) -> Measure:
    Path("calls.yaml").write_text(
        f"factors: {{i: {{range: [0, {count}]}}}}\nsolvers: {{f: workloads.{function}}}"
    )
    return sweep("study=calls.yaml", f"out={out}", *overrides)


def floor_seconds(tasks: pl.DataFrame) -> float:
    """NumPy draws and sorts the release dates and processing times of each task, and the cores share that."""
    rng, began = np.random.default_rng(0), time.process_time()
    for n, width in tasks.select("n", "R").iter_rows():
        rng.integers(width, size=n).sort()
        np.ceil(rng.exponential(10, n)).sort()
    return (time.process_time() - began) / CORES


def main_job() -> None:
    run, repeat = sweep(), sweep()
    table = pl.read_parquet("outputs/guo_surface/results.parquet")
    floor = floor_seconds(table)
    show(
        f"main job ({table.filter(status='ok').height:,} good rows)",
        f"{run.seconds:.1f} s, {run.megabytes:.0f} MB",
    )
    show("  the floor", f"{floor:.1f} s, so the job takes {run.seconds / floor:.2f}x")
    show("  its report alone, as a command", f"{sweep('report', 'out=outputs/guo_surface').seconds:.1f} s")
    show("  repeated when finished", f"{repeat.seconds:.1f} s")


def trivial() -> None:
    ours, bare = calls("trivial", 10**6, "million"), calls("trivial", 10**6, "bare", "report=false")
    show("a million trivial calls", f"{ours.seconds:.1f} s, {10**6 / ours.seconds:,.0f}/s")
    show("  with report=false", f"{bare.seconds:.1f} s, {10**6 / bare.seconds:,.0f}/s")
    for peer, count in (("joblib", 10**6), ("hydra", 200), ("tune", 200)):
        seconds = python(HERE / "peers.py", peer, count).seconds
        show(f"  {peer}, {count:,} calls", f"{seconds:.1f} s, {count / seconds:,.0f}/s")
    ten = calls("trivial", 10**7, "ten")
    show(
        "ten million",
        f"{ten.seconds:.1f} s, {ten.seconds / ours.seconds:.1f}x a million, {ten.megabytes:.0f} MB",
    )
    for work, run in (
        ("resumed", calls("trivial", 10**7 + 1000, "ten")),
        ("report", sweep("report", "out=ten")),
    ):
        show(f"  {work}", f"{run.seconds:.1f} s, {run.megabytes:.0f} MB")


def busy() -> None:
    """The workers' share of time in the user's function, from the first call's start to the last's end."""
    for function, count in (("steady", 1500 * CORES), ("heavy_tailed", 4000 * CORES)):
        for limits in ((), ("limits.seconds=60", "limits.memory=1GB")):
            out = f"{function}{len(limits)}"
            calls(function, count, out, "report=false", *limits)
            rows = pl.read_parquet(f"{out}/results.parquet")
            share = rows.select(pl.sum("seconds") / (pl.max("ended") - pl.min("began")) / CORES).item()
            show(f"{function} tasks{', with limits' if limits else ''}", f"{share:.1%} busy")


def start_up() -> None:
    commands = {"--help": ["--help"], "list": ["list"], "a config error": ["replicate=3"]}
    for work, words in commands.items():
        times = [sweep(*words, status=2 * ("error" in work)).seconds for _ in range(5)]
        show(work, f"{statistics.median(times):.2f} s")
    variants = {"100 tasks on Ray": [], "  with report=false": ["report=false"]}
    for work, words in (variants | {"  and engine=inline": ["report=false", "engine=inline"]}).items():
        times = [calls("trivial", 100, f"{len(words)}-{repeat}", *words).seconds for repeat in range(3)]
        show(work, f"{statistics.median(times):.1f} s")


def driver() -> None:
    for unit, tasks, batch in (("batches", 3000, 1), ("rows", 5 * 10**6, 50_000)):
        seconds = float(python(HERE / "driver_load.py", tasks, batch).output.split()[-1])
        show(f"the driver absorbs, in {unit}", f"{tasks / seconds:,.0f} per CPU second")


PARTS = {part.__name__: part for part in (start_up, main_job, trivial, busy, driver)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"No part {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copy(HERE / "workloads.py", scratch)
        sweep("study=quickstart")  # Compiles the kernels, which is done once for an installation.
        print(f"{CORES} cores")
        for name in sys.argv[1:] or PARTS:
            PARTS[name]()
