import polars as pl
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from projects import timeless

import sweep
from sweep.config.compose import compose
from sweep.study.prepare import prepared


def run(solver, **keys):
    study = sweep.Study(solvers={"f": solver}, engine="inline", report=False, **keys)
    return sweep.run(study).collect()


@pytest.mark.parametrize(
    ("spec", "levels"),
    [
        (3, [3]),
        ([3, 1, 2], [1, 2, 3]),
        ([10, 10.0, 1e1], [10]),
        ({"range": [10, 31, 10]}, [10, 20, 30]),
        ({"range": [0, 0.4, 0.1]}, [0, 0.1, 0.2, 0.3]),
        ({"linspace": [0, 1, 3]}, [0, 0.5, 1]),
        ({"geomspace": [1, 1000, 4]}, [1, 10, 100, 1000]),
        ({"geomspace": [1, 3, 9], "round": True}, [1, 2, 3]),
        (["b", "a"], ["a", "b"]),
    ],
)
def test_each_form_gives_its_canonical_levels(project, spec, levels):
    table = run(lambda x: x, factors={"x": spec})
    assert table["x"].to_list() == table["value"].to_list() == levels


def test_a_function_gets_a_level_in_its_own_type(project):
    table = run(lambda x: type(x).__name__, factors={"x": [1, 2.5, "a", [1, 2], None]})
    assert set(table["value"]) == {"int", "float", "str", "list", "NoneType"}


def test_a_union_has_no_duplicates(project):
    table = run(lambda a, b: a + b, factors=[{"a": [1, 2], "b": 10}, {"a": 2, "b": [10, 20]}])
    assert table.select("a", "b").rows() == [(1, 10), (2, 10), (2, 20)]


def test_zipped_factors_move_together(project):
    table = run(lambda a, b, c: 0, factors={"a": [2, 1], "b": [5, 9], "c": [0, 1]}, zip=[["a", "b"]])
    assert table.select("a", "b", "c").rows() == [(1, 9, 0), (1, 9, 1), (2, 5, 0), (2, 5, 1)]


def test_derived_factors_reach_functions_and_where(project):
    table = run(lambda n: n, factors={"m": [1, 2], "k": [10, 20]}, derived={"n": "m * k"}, where="n < 40")
    assert table.select("m", "k", "value").rows() == [(1, 10, 10), (1, 20, 20), (2, 10, 20)]


def test_a_glob_gives_each_file_to_the_function(project):
    project.write("data/a b.txt", "1")
    project.write("data/é.txt", "22")
    table = run(
        lambda path: len(project.folder.joinpath(path).read_text()), factors={"path": {"glob": "data/*"}}
    )
    assert table.select("path", "value").rows() == [("data/a b.txt", 1), ("data/é.txt", 2)]


def test_a_draw_depends_on_nothing_but_its_own_cell(project):
    def draw(n, rng):
        return rng.random()

    whole = run(draw, factors={"n": [1, 2, 3]}, replicates=3, out="a")
    part = run(draw, factors={"n": [2.0, 0.5]}, replicates=2, out="b").filter(n=2)
    same = whole.filter(pl.col("n") == 2, pl.col("replicate") < 2)
    assert part.select("task", "value").equals(same.select("task", "value"))
    assert whole["value"].n_unique() == 9
    assert not set(run(draw, factors={"n": 1}, seed=1, out="c")["value"]) & set(whole["value"])


def test_the_order_of_levels_changes_nothing(project):
    def draw(n, kind, rng):
        return rng.random()

    one = run(draw, factors={"n": [1, 2], "kind": ["a", "b"]}, out="a")
    other = run(draw, factors={"n": [2, 1], "kind": ["b", "a"]}, out="b")
    assert timeless(one).equals(timeless(other))


@hypothesis_settings(max_examples=25)
@given(st.integers(1, 4), st.integers(1, 4), st.integers(1, 3), st.integers(1, 9))
def test_the_size_of_a_chunk_changes_no_task(a, b, replicates, chunk):
    solvers = {"f": lambda a: 0, "g": lambda a, b: 0}
    study = sweep.Study(solvers=solvers, factors={"a": range(a), "b": range(b)}, replicates=replicates)
    with prepared(compose(study, [])) as experiment:
        whole, cut = (pl.concat(experiment.grid.tasks(size))["task"] for size in (1000, chunk))
    assert whole.equals(cut)
    assert whole.n_unique() == a * (1 + b) * replicates


def test_a_billion_tasks_are_planned_without_listing_them(project):
    project.define("def f(a, b): return a", "solvers: {f: mine.f}")
    result = project.main("plan", "study=demo.yaml", "factors.a=range(50000)", "factors.b=range(20000)")
    assert "1,000,000,000 to run" in result.output
