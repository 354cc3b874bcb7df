"""Reading and solving a million-row CSV, as multiples of Polars' own reader on the same file.

Target: the whole command, from its start to a checked and written schedule, takes a few seconds.
Reduced run: python benchmarks/read_jobs.py --rows 10000 --repeats 1
"""

import argparse
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from solvers import Jobs, flowtime, read_jobs

# How each form is written, and what Polars must be told in order to read it.
FORMS = {
    "plain": ({}, {}),
    "quoted": ({"quote_style": "non_numeric"}, {}),
    "semicolons, decimal commas": ({"separator": ";", "decimal_comma": True},) * 2,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest counts")
    options = parser.parse_args()
    drawn = flowtime.guo_jobs(options.rows, R=40 * options.rows, mu=40, rng=np.random.default_rng(0))
    jobs = Jobs(drawn.processing / 4, np.random.default_rng(1).permutation(drawn.release) / 4)
    flowtime.mpsw(jobs)  # This compiles.
    table = pl.DataFrame({"p": jobs.processing, "r": jobs.release})
    table = table.select(pl.format("order {}", pl.row_index()).alias("job"), "p", "r")
    print(
        "| form | polars.read_csv | read_jobs | python -m solvers flowtime.mpsw --output |\n|---|--:|--:|--:|"
    )
    with tempfile.TemporaryDirectory() as folder:
        file, output = Path(folder, "jobs.csv"), Path(folder, "schedule.parquet")
        command = [sys.executable, "-m", "solvers", "flowtime.mpsw", file, "--output", output]
        for form, (writing, reading) in FORMS.items():
            table.write_csv(file, **writing)
            assert read_jobs(file) == jobs
            floor, *others = (
                min(timeit.repeat(call, number=1, repeat=options.repeats))
                for call in (
                    partial(pl.read_csv, file, **reading),
                    partial(read_jobs, file),
                    partial(subprocess.run, command, check=True, stdout=subprocess.DEVNULL),
                )
            )
            cells = [f"{seconds:.2f} s ({seconds / floor:.0f}x)" for seconds in others]
            print("|", " | ".join([form, f"{floor:.3f} s", *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
