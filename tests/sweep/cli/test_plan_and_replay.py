import subprocess
import sys

import pytest

CODE = """
def helper(n): return 10 // n
def f(n, rng): time.sleep(0.01); return helper(n) + rng.random()
def g(n): return n
"""


@pytest.fixture
def finished(project):
    project.define(CODE, "factors: {n: [0, 1, 2]}\nsolvers: {f: mine.f, g: mine.g}")
    project.run(status=1)
    return project


def task(project, **levels):
    return f"task={project.table().filter(**levels)['task'].item()}"


def test_plan_counts_by_solver_and_names_what_changed(finished):
    finished.edit("mine.py", "10 //", "20 //")
    lines = finished.main("plan", "study=demo.yaml", "factors.n=0,1,2,3").output.splitlines()
    assert lines[1].split() == ["f", "1", "0", "3", "3", "code", "changed:", "mine.helper"]
    assert lines[2].split() == ["g", "1", "3", "0"]
    assert any(line.startswith("Estimated time") for line in lines)


def test_status_lists_the_errors(finished):
    output = finished.main("status", "out=outputs/demo").output
    assert "finished. 6 of 6 tasks" in output
    assert "ZeroDivisionError" in output


def test_replay_matches_the_stored_row(finished):
    result = finished.main("replay", "out=outputs/demo", task(finished, solver="f", n=2))
    assert result.status == 0
    assert "It matches the stored row." in result.output


def test_replay_says_what_differs_after_an_edit(finished):
    finished.edit("mine.py", "10 //", "20 //")
    result = finished.main("replay", "out=outputs/demo", task(finished, solver="f", n=2))
    assert "changed since the run: mine.helper" in result.output
    assert "differs from the stored row in: value" in result.output


def test_replay_shows_the_traceback_and_opens_the_debugger(finished):
    words = ["replay", "out=outputs/demo", task(finished, solver="f", n=0), "--pdb"]
    done = subprocess.run(
        [sys.executable, "-m", "sweep", *words], input="p 'n is', n\nc\n", capture_output=True, text=True
    )
    assert "in helper" in done.stderr
    assert "('n is', 0)" in done.stdout


def test_an_unknown_task_or_folder_is_refused(finished):
    assert "has no task" in finished.main("replay", "out=outputs/demo", "task=0123456789").output
    assert "holds no results" in finished.main("status", "out=nowhere").output


def test_plan_and_replay_take_any_factor_name_and_any_fixed_key(project):
    study = "factors: {count: 1, mean: 2}\nsolvers: {f: {_target_: mine.f, w: {1: 2.5}}}"
    project.define("def f(count, mean, w): return w[count] + mean", study)
    project.run()
    assert "2 to run" in project.main("plan", "study=demo.yaml", "replicates=3").output
    assert "It matches" in project.main("replay", "out=outputs/demo", task(project, count=1)).output
