"""Of the rows that 0.1.0 stored, those that one of its faults may have spoiled run again, and no others."""

import shutil
from pathlib import Path

import pytest

KEPT = Path(__file__).parent / "folder-0.1.0-spoiled"


@pytest.fixture
def before(project):
    shutil.copytree(KEPT, project.folder, dirs_exist_ok=True)
    return project.table("results")


def test_it_opens_whole_from_its_parts(project, before):
    (project.folder / "results" / "results.parquet").unlink()
    assert project.table("results").equals(before)


def test_plan_gives_the_reason(project, before):
    lines = {
        line.split()[0]: line for line in project.main("plan", "study=demo.yaml").output.splitlines() if line
    }
    reasons = {
        "share": "passed 1.0 as 1",
        "ordered": "a level of options",
        "frozen": "repeated random numbers",
        "shared": "repeated random numbers",
        "bound": "what mine.COST holds",
        "record": "left out a record",
        "timed": "another unit",
        "rows": "kept records as text",
    }
    assert {name: reason for name, reason in reasons.items() if reason not in lines[name]} == {}


def test_only_those_run_again_with_their_ids_and_seeds(project, before):
    project.run()
    again = ["bound", "frozen", "ordered ['d', 'c']", "record", "rows", "share 1.0", "shared", "timed"]
    assert sorted(project.calls()) == again
    after = project.table("results")
    assert after["task"].equals(before["task"])
    assert after.filter(solver="share")["value"].equals(before.filter(solver="share")["value"])
    assert "0 to run" in project.run()
