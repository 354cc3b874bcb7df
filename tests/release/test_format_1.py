"""A result folder of format version 1. Its files are never written again: every release must open them."""

import shutil
from pathlib import Path

import polars as pl
import pytest
from projects import timeless

KEPT = Path(__file__).parent / "format_1" / "project"


@pytest.fixture
def table(project):
    shutil.copytree(KEPT, project.folder, dirs_exist_ok=True)
    return pl.read_parquet(KEPT / "results" / "results.parquet")


def test_it_loads_whole_and_also_from_its_parts_alone(project, table):
    assert table["status"].value_counts(sort=True).rows() == [("ok", 10), ("error", 2)]
    assert project.table("results").equals(table)
    (project.folder / "results" / "results.parquet").unlink()
    assert project.table("results").equals(table)


def test_its_rows_are_reused(project, table):
    assert "10 reused, 2 to run" in project.run(status=1)
    assert project.table("results").filter(status="ok").equals(table.filter(status="ok"))


def test_its_seed_still_gives_the_same_ids_and_draws(project, table):
    project.run("out=fresh", status=1)
    assert timeless(project.table("fresh")).drop("error").equals(timeless(table).drop("error"))


def test_the_other_commands_read_it(project, table):
    assert "12 of 12 tasks" in project.main("status", "out=results").output
    assert "It matches" in project.main("replay", "out=results", f"task={table['task'][0]}").output
    assert project.main("report", "out=results").status == 0
