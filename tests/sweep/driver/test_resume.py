import pytest
from projects import timeless

import sweep

CODE = """
import helpers

SCALE = 2

def make(n, rng):
    return n + rng.random()

def f(x, power=1):
    note("f")
    return helpers.twist(x) ** power

def g(x):
    note("g")
    return x * SCALE
"""
STUDY = """
replicates: 2
factors: {n: [1, 2]}
inputs: {x: mine.make}
solvers: {f: {_target_: mine.f}, g: {_target_: mine.g}}
"""
F, G = ["f"] * 4, ["g"] * 4


@pytest.fixture
def finished(project):
    project.define(CODE, STUDY)
    project.write("helpers.py", "STEP = 1\ndef twist(x):\n    return x + STEP\n")
    project.run()
    project.calls()
    return project


def test_repeating_runs_nothing_and_never_loads_ray(finished):
    before = finished.table()
    result = finished.command("study=demo.yaml", PYTHONPROFILEIMPORTTIME="1")
    assert "8 reused, 0 to run" in result.output
    assert "ray" not in {line.rpartition("|")[2].strip() for line in result.output.splitlines()}
    assert finished.table().equals(before)


@pytest.mark.parametrize(
    ("override", "new"), [("factors.n=1,2,3", 4), ("replicates=3", 4), ("solvers.h._target_=mine.g", 4)]
)
def test_extending_runs_only_the_new_tasks_and_equals_a_fresh_run(finished, override, new):
    finished.run(override)
    assert len(finished.calls()) == new
    finished.run(override, "out=fresh")
    assert timeless(finished.table()).equals(timeless(finished.table("fresh")))


def test_a_narrower_grid_shows_less_and_deletes_nothing(finished):
    before = finished.table()
    finished.run("factors.n=2", "~solvers.g")
    assert finished.table().height == 2
    finished.run()
    assert not finished.calls()
    assert finished.table().equals(before)


@pytest.mark.parametrize(
    ("file", "old", "new", "rerun"),
    [
        ("mine.py", "** power", "** power + 1", F),
        ("mine.py", "power=1", "power=2", F),
        ("mine.py", "SCALE = 2", "SCALE = 3", G),
        ("helpers.py", "x + STEP", "x - STEP", F),
        ("helpers.py", "STEP = 1", "STEP = 2", F),
        ("mine.py", "n + rng", "n - rng", F + G),
        ("demo.yaml", "mine.f}", "mine.f, power: 2}", F),
        ("mine.py", "def g(x):", 'def g(x: float) -> float:\n    """Doubles."""  # A comment.', []),
        ("mine.py", "x * SCALE", "(\n        x*SCALE\n    )", []),
        ("mine.py", "SCALE = 2", "SCALE = 2\nOTHER = 3\ndef unrelated():\n    return OTHER", []),
        ("helpers.py", "STEP = 1", "def unrelated(): pass\nSTEP = 1", []),
    ],
)
def test_an_edit_reruns_what_it_reaches_and_undoing_it_reruns_nothing(finished, file, old, new, rerun):
    before = finished.table()
    finished.edit(file, old, new)
    finished.run()
    assert sorted(finished.calls()) == rerun
    finished.edit(file, new, old)
    finished.run()
    assert not finished.calls()
    assert finished.table().equals(before)


def test_accept_stale_keeps_the_rows_of_edited_code(finished):
    before = finished.table()
    finished.edit("mine.py", "SCALE = 2", "SCALE = 3")
    finished.run("accept_stale=true")
    assert not finished.calls()
    assert finished.table().equals(before)


def test_moving_the_project_reruns_nothing(finished, monkeypatch):
    monkeypatch.chdir(finished.folder.rename(finished.folder.with_name("moved")))
    assert "0 to run" in finished.run()


def test_only_a_changed_file_runs_again(project):
    code = "def f(path): note(path); return os.path.getsize(path)"
    project.define(code, "factors: {path: {glob: '*.txt'}}\nsolvers: {f: mine.f}")
    project.write("a.txt", "1"), project.write("b.txt", "2")
    project.run()
    project.write("a.txt", "1"), project.write("b.txt", "22")
    project.run()
    assert project.calls() == ["a.txt", "b.txt", "b.txt"]
    assert project.table()["value"].to_list() == [1, 2]


def test_a_new_version_of_the_solvers_distribution_runs_again(project):
    project.write("site-packages/shipped.py", "def f(n): return n")
    project.write("demo.yaml", "factors: {n: 1}\nsolvers: {f: shipped.f}\nengine: inline\nreport: false")
    for version, expected in (("1.0", "1 to run"), ("1.0", "0 to run"), ("1.1", "1 to run")):
        project.write("site-packages/shipped-1.dist-info/METADATA", f"Name: shipped\nVersion: {version}\n")
        assert expected in project.command("study=demo.yaml", PYTHONPATH="site-packages").output


def test_a_cached_kernel_sees_an_edit_to_a_kernel_in_another_file(project):
    project.write("inner.py", "import numba\n@numba.njit(cache=True)\ndef step(n): return n + 1")
    code = "import numba\nfrom inner import step\n@numba.njit(cache=True)\ndef f(n): return step(n)"
    project.define(code, "factors: {n: 1}\nsolvers: {f: mine.f}")
    project.run()
    project.edit("inner.py", "n + 1", "n + 2")
    project.run()
    assert project.table()["value"].to_list() == [3]


def test_redefining_a_function_as_in_a_notebook_runs_it_again(project):
    def run(source):
        scope = {}
        exec(source, scope)
        study = sweep.Study(solvers={"f": scope["f"]}, factors={"n": 1}, engine="inline", report=False)
        return sweep.run(study).collect()["value"].item()

    assert [run(f"K = {k}\ndef f(n): return n + K") for k in (1, 2)] == [2, 3]
