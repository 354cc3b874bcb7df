"""What a solver returns is stored, or named."""

import datetime
import shlex

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import optimize, stats

import sweep


def table(answers, **keys):
    solver = {"_target_": lambda i, answers: answers[i], "answers": answers}
    study = sweep.Study(
        solvers={"f": solver}, factors={"i": range(len(answers))}, engine="inline", report=False
    )
    return sweep.run(study, **keys).collect()


def test_scipys_results_become_columns(project):
    found, fit = optimize.minimize(lambda x: (x[0] - 2) ** 2, [0.5]), stats.linregress([1, 2, 3], [2, 4, 7])
    assert table([found]).select("status", "result.status", "fun", "x").row(0) == (
        "ok",
        0,
        found.fun,
        found.x[0],
    )
    assert table([fit]).select("slope", "intercept_stderr").row(0) == (fit.slope, fit.intercept_stderr)


def test_a_series_gives_its_labels(project):
    assert table([pd.Series({"mean": 1.5, "sd": 1.0})]).select("mean", "sd").row(0) == (1.5, 1.0)


def test_a_moment_is_one_text_whatever_its_unit(project):
    moment = datetime.datetime(2020, 1, 2, 3)
    carriers = [moment, np.datetime64(moment, "ns"), np.datetime64(moment, "s"), pd.Timestamp(moment)]
    assert set(table([{"t": t} for t in carriers])["t"]) == {"2020-01-02 03:00:00"}


ROWS = [
    {"step": 1, "loss": 0.5, "name": "a", "at": datetime.datetime(2020, 1, 2)},
    {"step": 2, "loss": 0.25, "name": "b", "at": datetime.datetime(2020, 1, 3)},
]


@pytest.mark.parametrize(
    "carrier", [list, pd.DataFrame, pl.DataFrame, lambda r: pd.DataFrame(r).set_index("step")]
)
def test_a_kept_frame_explodes_into_its_rows(project, carrier):
    kept = table([carrier(ROWS)], keep="value")["value"].explode().struct.unnest()
    assert kept.equals(pl.DataFrame(ROWS))
    assert kept.schema == pl.DataFrame(ROWS).schema


def test_frames_with_other_columns_share_one_struct(project):
    answers = [[{"a": 1}], [{"b": "x", "a": 0.5}], []]
    rows = table(answers, keep="value")["value"].to_list()
    assert rows == [[{"a": 1.0, "b": None}], [{"a": 0.5, "b": "x"}], []]


def test_an_array_that_sometimes_has_one_item_stays_an_array(project):
    answers = [{"x": np.ones(n), "n": n} for n in (1, 2)]
    assert "x" not in table(answers).columns
    assert table(answers, keep="x")["x"].to_list() == [[1], [1, 1]]


def test_what_is_left_out_is_named_once_with_advice_that_works(project):
    code = "def f(n): return {'n2': n, 'tour': [n, 1], 'a b': {1: 2}, 'model': object()}"
    project.define(code, "factors: {n: [1, 2]}\nsolvers: {f: mine.f}")
    output = project.run()
    assert output.count("`tour`") == output.count("`model`") == 1
    project.run(*shlex.split(output.partition("To store them, add ")[2].partition(".\n")[0]))
    assert project.table().select("tour", "a b").row(0) == ([1, 1], [[1, 2]])


def test_an_async_check_and_input_are_awaited(project):
    code = "async def x(): return 2\ndef f(x): return x\nasync def check(result): return result == 3"
    project.define(code, "inputs: {x: mine.x}\nsolvers: {f: mine.f}\ncheck: mine.check")
    project.run(status=1)
    assert project.table().select("status", "value").row(0) == ("invalid", 2)


def test_identical_replicates_are_named_in_the_summary_and_the_report(project):
    code = (
        "import random\ndef stuck(n): return random.Random(0).random()\ndef fine(n, rng): return rng.random()"
    )
    project.define(code, "factors: {n: [1, 2]}\nreplicates: 3\nsolvers: {stuck: mine.stuck, fine: mine.fine}")
    said = "Every replicate of every cell is identical for stuck, so"
    assert project.run("report=true").count(said) == 1
    assert said in (project.out / "report.html").read_text()
