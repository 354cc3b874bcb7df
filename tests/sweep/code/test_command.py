import shutil
import subprocess
import sys

import pytest
from projects import REPOSITORY

import sweep


def run(args, patterns=None, **keys):
    solvers = {"program": sweep.command(args, patterns)}
    return sweep.run(sweep.Study(solvers=solvers, report=False, **{"engine": "inline"} | keys)).collect()


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
@pytest.mark.usefixtures("shared_ray")
def test_the_c_example_runs_and_runs_again_once_rebuilt(project):
    shutil.copytree(REPOSITORY / "examples" / "knapsack", project.folder, dirs_exist_ok=True)
    assert "Build it" in project.main("study=knapsack.yaml").output
    subprocess.run(["cc", "-O2", "-o", "knapsack", "knapsack.c"], check=True)
    table = sweep.run("knapsack.yaml", report=False).collect()
    assert table["status"].to_list() == ["ok"] * 20
    assert set(table.filter(n=10, capacity=1000)["packed"]) == {10}
    subprocess.run(["cc", "-O0", "-o", "knapsack", "knapsack.c"], check=True)
    assert "20 to run" in project.main("plan", "study=knapsack.yaml").output


def test_a_level_is_one_argument_and_never_meets_a_shell(project):
    level = "a b; touch hacked $(touch hacked) {n}"
    table = run(["printf", "got <%s>", "{text}"], {"got": "<(.*)>"}, factors={"text": level})
    assert table["got"].item() == level
    assert not (project.folder / "hacked").exists()


def test_patterns_take_their_last_match_as_a_number(project):
    table = run(["printf", r"cost 9\ncost 2.5\nnodes 7"], {"cost": r"cost (\S+)", "nodes": r"nodes (\d+)"})
    assert table.select("cost", "nodes").row(0) == (2.5, 7)


@pytest.mark.parametrize(
    ("code", "words"),
    [("import sys; sys.exit('out of luck')", "out of luck"), ("print('hi')", "holds no JSON")],
)
def test_a_failing_program_gives_an_error_row(project, code, words):
    row = run([sys.executable, "-c", code]).row(0, named=True)
    assert row["status"] == "error"
    assert words in row["error"]


@pytest.mark.usefixtures("shared_ray")
def test_a_program_is_held_to_the_limits(project):
    assert run(["sleep", "600"], engine="ray", limits={"seconds": 0.3})["status"].item() == "timeout"
