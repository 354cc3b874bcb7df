"""Folders that 0.1.0 wrote, with a function, a program, a `glob` and a failed row. They never change."""

import runpy
import shutil
from pathlib import Path

import polars as pl
import pytest
from projects import timeless

KEPT = Path(__file__).parent / "folder-0.1.0"


@pytest.fixture
def table(project):
    shutil.copytree(KEPT, project.folder, dirs_exist_ok=True)
    return pl.read_parquet(KEPT / "results" / "results.parquet")


def test_it_opens_whole_from_its_table_and_from_its_parts(project, table):
    assert table["status"].value_counts(sort=True).rows() == [("ok", 7), ("error", 1)]
    assert project.table("results").equals(table)
    (project.folder / "results" / "results.parquet").unlink()
    assert project.table("results").equals(table)
    assert project.main("report", "out=results").status == 0


def test_only_the_failed_row_runs_again(project, table):
    project.run(status=1)
    assert project.calls() == ["scaled data/b.txt 2"]
    assert project.table("results").filter(status="ok").equals(table.filter(status="ok"))


def test_a_fresh_run_gives_the_same_ids_and_draws(project, table):
    project.run("out=fresh", status=1)
    assert timeless(project.table("fresh")).equals(timeless(table))


def test_a_command_made_in_python_is_reused_and_replays(project, table):
    runpy.run_path("script.py", run_name="__main__")
    assert project.calls() == []
    task = project.table("scripted")["task"][0]
    assert "It matches" in project.main("replay", "out=scripted", f"task={task}").output
