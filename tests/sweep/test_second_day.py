"""Running a part, running again, merging, pruning, and moving files."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
import yaml
from projects import REPOSITORY, timeless

CODE = """
def f(n, replicate):
    note("f", n, replicate)
    return {"value": n * int(open("scale").read()), "list": [n]}
def g(n, replicate):
    note("g", n, replicate)
    return -n
"""


@pytest.fixture
def demo(project):
    project.define(CODE, "factors: {n: [1, 2]}\nreplicates: 2\nsolvers: {f: mine.f, g: mine.g}\nkeep: [list]")
    project.write("scale", "1")
    return project


def test_only_runs_a_part_and_leaves_the_whole_table(demo):
    assert "2 to run, 6 left out by `only`" in demo.run("only=solver = 'f' AND n = 1")
    demo.run("only=replicate = 1")
    assert len(demo.calls()) == demo.table().height == 5
    demo.run()
    demo.run("only=n = 1")
    assert (len(demo.calls()), demo.table().height) == (3, 8)
    assert "Choose from" in demo.run("only=size = 1", status=2)


def test_rerun_measures_the_chosen_tasks_again(demo):
    demo.run()
    demo.calls()
    demo.write("scale", "10")
    assert "are named by `rerun`" in demo.main("plan", "study=demo.yaml", "rerun=n = 2").output
    demo.run("rerun=n = 2 AND solver = 'f'")
    demo.run()
    assert demo.calls() == ["f 2 0", "f 2 1"]
    assert demo.table().filter(solver="f")["value"].to_list() == [1, 1, 20, 20]


def test_merge_takes_in_rows_with_their_provenance(demo):
    demo.run("only=solver = 'f'")
    demo.run("out=theirs", "only=solver = 'g' OR n = 1", "factors.n=1,2,3")
    result = demo.main("merge", "out=outputs/demo", "theirs")
    assert result.status == 0
    assert "took in 6 rows; 2 tasks had a row here too. The table has 4 more" in result.output
    assert "took in 0 rows" in demo.main("merge", "out=outputs/demo", "theirs").output
    runs = json.loads((demo.out / "manifest.json").read_text())["runs"]
    assert [run["merged_from"] for run in runs] == ["theirs", None]
    demo.run("out=whole")
    assert timeless(demo.table()).equals(timeless(demo.table("whole")))
    assert "10 reused, 2 to run" in demo.run("factors.n=1,2,3")
    assert demo.main("merge", "out=fresh", "whole").status == 0
    assert demo.table("fresh").equals(demo.table("whole"))


def test_merge_names_rows_that_disagree_and_keeps_its_own(demo):
    demo.run()
    before = demo.table()
    demo.write("scale", "10")
    demo.run("out=theirs")
    result = demo.main("merge", "out=outputs/demo", "theirs")
    assert result.status == 1
    assert all(task in result.output for task in before.filter(solver="f")["task"])
    assert "4 tasks disagree" in result.output
    assert demo.table().equals(before)


def test_prune_shows_and_then_frees_what_the_study_does_not_use(demo):
    demo.run("factors.n=1,2,3")
    demo.edit("mine.py", "-n", "-2 * n")
    demo.run()
    before, parts = demo.table(), set(demo.out.glob("parts/*"))
    assert "does not use 8 rows" in demo.main("prune", "out=outputs/demo").output
    assert set(demo.out.glob("parts/*")) == parts
    assert "Removed 8 rows" in demo.main("prune", "out=outputs/demo", "--yes").output
    assert "uses every stored row" in demo.main("prune", "out=outputs/demo").output
    assert "8 reused, 0 to run" in demo.run()
    assert demo.table().equals(before)


def test_plan_gives_the_reason_after_a_folder_of_files_is_renamed(project):
    project.define("def f(path): return 1", "factors: {path: {glob: 'data/*'}}\nsolvers: {f: mine.f}")
    project.write("data/a.txt", "1")
    project.run()
    (project.folder / "data").rename(project.folder / "moved")
    project.edit("demo.yaml", "data/", "moved/")
    assert "a new name, such as moved/a.txt for data/a.txt" in project.main("plan", "study=demo.yaml").output


def test_the_schema_takes_every_bundled_study_and_no_misspelt_key(project):
    schema = json.loads(project.main("schema").output)
    for path in (REPOSITORY / "conf/study").glob("*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text()), schema)
    for wrong in ({"limits": {"second": 1}}, {"factors": {"n": {"rang": [1, 2]}}}, {"seed": [1]}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, schema)


def test_the_console_scripts_are_the_modules(demo):
    scripts = Path(sys.executable).parent
    subprocess.run([scripts / "sweep", "study=demo.yaml", "engine=inline"], check=True, capture_output=True)
    assert demo.table().height == 8
    assert (
        "flowtime" in subprocess.run([scripts / "solvers", "--help"], capture_output=True, text=True).stdout
    )


AS_ON_WINDOWS = """
import os, signal, sys
import hydra, matplotlib.figure, numba, polars, psutil, pyarrow.parquet, rich.console, scipy.stats
sys.platform = "win32"
sys.modules.update(dict.fromkeys(["fcntl", "resource", "pwd", "termios", "pty"]))
del os.fork, os.getuid, os.killpg, os.sched_getaffinity, signal.SIGKILL, signal.SIGHUP, signal.SIGUSR1
import solvers, solvers.flowtime, sweep
from sweep.cli.main import main
assert sweep.analysis.summarise(sweep.load("outputs/demo"), "value", ["solver"]).height == 2
assert solvers.flowtime.mpsw(solvers.Jobs([2, 1])).objective == 4
assert [main([command, "out=outputs/demo"]) for command in ("status", "report")] == [0, 0]
assert [main([*words, "study=demo.yaml"]) for words in ([], ["plan"], ["submit", "slurm"])] == [2, 2, 2]
"""


def test_on_windows_results_open_and_a_run_gets_one_message(demo):
    demo.run()
    done = subprocess.run([sys.executable, "-c", AS_ON_WINDOWS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Run this under WSL") == 3
