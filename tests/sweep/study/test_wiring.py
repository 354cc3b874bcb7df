import polars as pl
import pytest

import sweep

CODE = """
from dataclasses import dataclass
from typing import NamedTuple

def make(n, rng):
    note("make", n)
    return rng.integers(100, size=n).tolist()

def total(items):
    note("total")
    return sum(items)

def greedy(items):
    first = items[0]
    items.clear()
    return first

def beam(items, total, k, depth):
    return {"value": items[0], "rest": total - items[0], "width": k * depth}

def everything(**levels):
    return {"names": ",".join(sorted(levels))}

def check(result, items):
    assert result != items[0], "too greedy"

@dataclass
class Answer:
    cost: int
    path: list

class Pair(NamedTuple):
    cost: int
    good: bool

def as_class(n): return Answer(n, [1, 2])
def as_tuple(n): return Pair(n, True)
"""
STUDY = """
replicates: 2
factors: {n: [3, 4], k: [5, 10]}
inputs:
  items: {_target_: mine.make}
  total: {_target_: mine.total}
solvers:
  greedy: {_target_: mine.greedy}
  beam: {_target_: mine.beam, depth: 3}
"""


@pytest.fixture
def demo(project):
    project.define(CODE, STUDY)
    return project


def test_the_columns_come_in_the_documented_order(demo):
    demo.run()
    own = ["task", "n", "k", "replicate", "solver", "status", "error", "seconds"]
    assert pl.read_parquet(demo.out / "results.parquet").columns == [*own, "value", "rest", "width"]


def test_a_solver_runs_once_for_the_factors_that_it_does_not_take(demo):
    demo.run()
    table = demo.table()
    assert table.filter(solver="greedy")["k"].to_list() == [None] * 4
    assert table.filter(solver="beam")["width"].to_list() == [15, 30] * 4


def test_each_input_is_built_once_for_an_instance(demo):
    demo.run()
    assert sorted(demo.calls()) == ["make 3"] * 2 + ["make 4"] * 2 + ["total"] * 4


def test_every_solver_sees_the_input_as_it_was_built(demo):
    demo.run()
    assert (
        demo.table().group_by("n", "replicate").agg(pl.col("value").n_unique())["value"].to_list() == [1] * 4
    )


def test_kwargs_receives_every_factor(demo):
    demo.run("solvers.all._target_=mine.everything")
    assert set(demo.table().filter(solver="all")["names"]) == {"k,n"}


def test_where_on_one_solver_leaves_the_others_alone(demo):
    demo.run("solvers.beam.where=n > 3")
    assert sorted(demo.table().select("solver", "n").unique().rows()) == [
        ("beam", 4),
        ("greedy", 3),
        ("greedy", 4),
    ]


def test_a_failed_check_makes_the_row_invalid_and_keeps_its_values(demo):
    demo.run("check._target_=mine.check", status=1)
    greedy = demo.table().filter(solver="greedy")
    assert set(greedy["status"]) == {"invalid"}
    assert "too greedy" in greedy["error"][0]
    assert greedy["value"].null_count() == 0
    assert set(demo.table().filter(solver="beam")["status"]) == {"ok"}


def test_records_become_columns_and_lists_need_keep(project):
    project.define(CODE, "factors: {n: 7}\nsolvers: {a: mine.as_class, b: mine.as_tuple}")
    project.run()
    assert project.table().select("cost", "good").rows() == [(7, None), (7, True)]
    assert "path" not in project.table().columns
    assert "1 reused, 1 to run" in project.run("keep=[path]")
    assert project.table()["path"].to_list() == [[1, 2], None]


@pytest.mark.parametrize("levels", ["10,20", "[10,20]", "range(10,30,10)"])
def test_each_form_of_override_sets_the_levels(demo, levels):
    demo.run("-m", f"factors.n={levels}")
    assert demo.table()["n"].unique().sort().to_list() == [10, 20]


def test_targets_are_found_beside_the_study_file(project):
    project.write("studies/beside.py", "def f(n): return n + 1")
    project.write("studies/one.yaml", "factors: {n: 1}\nsolvers: {f: beside.f}")
    assert sweep.run("studies/one.yaml", engine="inline", report=False).collect()["value"].to_list() == [2]


@pytest.mark.parametrize("draw", ["random.random()", "numpy.random.rand()"])
def test_the_global_generators_get_one_warning(project, draw):
    project.define(
        f"import random, numpy\ndef f(n): return {draw}", "factors: {n: [1, 2, 3]}\nsolvers: {f: mine.f}"
    )
    assert project.run("replicates=50").count("parameter named `rng`") == 1


def test_positional_parameters_keep_their_places(project):
    project.define("def f(a=10, b=20, /): return f'{a} {b}'", "factors: {b: 2}\nsolvers: {f: mine.f}")
    project.run()
    assert project.table()["value"].item() == "10 2"


def test_a_check_that_returns_false_fails(project):
    code = "def f(n): return n\ndef check(result): return result > 1"
    project.define(code, "factors: {n: [1, 2]}\nsolvers: {f: mine.f}\ncheck: mine.check")
    project.run(status=1)
    assert project.table()["status"].to_list() == ["invalid", "ok"]


def test_a_config_group_can_hold_values_for_interpolation(project):
    study = "defaults: [{size: small}]\nfactors: {n: '${size.n}'}\nsolvers: {sa-0.5: {_target_: mine.f}}"
    project.define("def f(n, d=0): return n + d", study)
    project.write("size/small.yaml", "n: 1"), project.write("size/big.yaml", "n: [100]")
    project.run("size=big", "solvers.sa-0.5.d=3")
    assert project.table()["value"].item() == 103
