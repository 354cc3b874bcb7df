"""The `status` command."""

import sys
from datetime import UTC, datetime

import polars as pl

from sweep.cli import text
from sweep.cli.arguments import Arguments
from sweep.cli.summary import summarise
from sweep.store.manifest import read_manifest
from sweep.store.reading import load_table


def main(arguments: Arguments) -> int:
    arguments.settings(known=("out", "study"))
    folder = arguments.folder()
    holder, manifest = folder.holder(), read_manifest(folder)
    run, table = manifest.runs[-1], load_table(folder, lambda warning: print(warning, file=sys.stderr))
    state = f"running ({holder})" if holder else run["state"] if manifest.has_table else "killed"
    rows = table.select(pl.len()).collect().item()
    print(f"{text.safe(manifest.config['name'])}: {state}. {rows:,} of {run['tasks']:,} tasks have a row.")
    if holder and run["reused"] < rows < run["tasks"]:
        elapsed = (datetime.now(UTC) - datetime.fromisoformat(run["started"])).total_seconds()
        left = elapsed * (run["tasks"] - rows) / (rows - run["reused"])
        print(f"Started {text.duration(elapsed)} ago; about {text.duration(left)} left at this rate.")
    elif not holder and rows < run["tasks"]:
        print("Repeat its command to run the rest.")
    print(f"\n{summarise(table)[0]}")
    headline = pl.col("error").str.extract(r"^(.*)").alias("error")
    errors = (
        table.drop_nulls("error").group_by("status", headline).agg(rows=pl.len(), task=pl.col("task").min())
    )
    commonest = errors.sort("rows", "error", descending=[True, False]).head(5).collect()
    if commonest.height:
        print(f"\n{text.table(commonest.columns, commonest.rows())}")
    return 0
