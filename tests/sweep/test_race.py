import json
import random
import re
import shlex
import time

import numpy as np
import polars as pl
import pytest
from projects import eventually, finish, timeless
from scipy import stats

from sweep.driver.race.statistics import significantly_worse

CODE = """
import math
def level(rng): return 100 * rng.random()
def f(base, rng, x=0.9, k=1, how="a", extra=None):
    assert how == "b" or extra is None
    assert x < 0.97, "too large"
    cost = 10 * (x - 0.3) ** 2 + math.log(k / 20) ** 2 / 4 + (how == "a") + (extra or 0)
    return base + cost + 0.1 * rng.normal()
"""
STUDY = """
replicates: 100
factors: {x: {uniform: [0, 1]}, k: {loguniform: [1, 1000], round: true}}
inputs: {base: mine.level}
solvers: {f: mine.f}
race: {over: [x, k], budget: 700, current: {x: 0.8}}
"""


def best(project, out="outputs/demo"):
    return json.loads((project.folder / out / "best.json").read_text())


def run(project, *words):
    """A race may well try settings that fail."""
    result = project.main("study=demo.yaml", "engine=inline", *words)
    assert result.status in (0, 1), result.output
    return result.output


def test_the_winner_is_near_the_optimum_and_judged_on_fresh_replicates(project):
    project.define(CODE, STUDY)
    output = run(project, "report=true")
    found, table = best(project), project.table()
    assert abs(found["levels"]["x"] - 0.3) < 0.1 and 10 < found["levels"]["k"] < 40
    assert table.height == found["calls"] <= 700
    fresh = table.filter(pl.col("replicate") >= 100)
    winner, own = (fresh.filter(x=x)["value"].to_numpy() for x in (found["levels"]["x"], 0.8))
    assert len(winner) + len(own) == fresh.height
    assert found["estimate"] == pytest.approx(winner.mean())
    interval = stats.ttest_rel(winner, own).confidence_interval()
    assert (found["difference"]["low"], found["difference"]["high"]) == pytest.approx(interval)
    assert "the winner is better" in output and "mean value\n" not in output and "warning" not in output
    assert "The winner is f with" in (project.out / "report.html").read_text()
    assert "The winner is" in project.main("status", "out=outputs/demo").output
    assert " 0 to run" in project.main("plan", "study=demo.yaml").output or table["error"].is_not_null().any()
    project.run(*shlex.split(found["override"]), "out=again")
    assert project.table("again").select("x", "k").unique().to_dicts() == [found["levels"]]


def test_a_larger_budget_reuses_most_calls(project):
    project.define(CODE, STUDY)
    run(project)
    run(project, "race.budget=1400")
    assert json.loads((project.out / "manifest.json").read_text())["runs"][-1]["computed"] < 900


def test_conditional_and_forbidden_levels_and_a_test_set(project):
    blocks = (
        "[{n: [1, 2, 3], x: {uniform: [0, 1]}, how: a}, {n: [1, 2, 3], x: {uniform: [0, 1]}, how: b, "
        "extra: {choice: [0, 2]}}]"
    )
    race = "{over: [x, how, extra], budget: 600, test: n = 3, method: t}"
    project.define(
        CODE + "def sized(n, rng): return n + rng.random()",
        f"replicates: 20\nfactors: {blocks}\nwhere: x > 0.5\ninputs: {{base: mine.sized}}\n"
        f"solvers: {{f: mine.f, usual: {{_target_: mine.f, x: 0.6, how: a, extra: null}}}}\nrace: {race}",
    )
    run(project)
    found, table = best(project), project.table()
    assert (found["levels"]["how"], found["levels"]["extra"], found["current"]["solver"]) == ("b", 0, "usual")
    assert 0.5 < table["x"].min() <= found["levels"]["x"] < 0.56
    assert table.filter(n=3).select("solver", "x").n_unique() == 2
    project.run(*shlex.split(found["override"]), "out=again")
    assert project.table("again").select("x", "how", "extra").unique().to_dicts() == [found["levels"]]


def test_a_failure_ranks_last_and_maximize_turns_the_race_round(project):
    code = "def f(k, replicate):\n    assert k < 9 or replicate % 2\n    return k"
    project.define(
        code,
        "replicates: 40\nfactors: {k: {range: [0, 10]}}\nsolvers: {f: mine.f}\nrace: {over: k, "
        "budget: 300, maximize: true}",
    )
    run(project)
    assert best(project)["levels"] == {"k": 8}
    assert project.table().filter(k=0).height == 5


def test_a_budget_too_small_is_refused_with_the_least_that_will_do(project):
    project.define(CODE, STUDY)
    least = int(re.search(r"at least (\d+) calls", project.run("race.budget=10", status=2))[1])
    project.run(f"race.budget={least - 1}", status=2)
    assert not project.out.exists()
    run(project, f"race.budget={least}")
    assert best(project)["calls"] <= least
    assert "needs 5 instances" in project.run("replicates=2", status=2)
    assert "no solver returned" in project.run("race.metric=cost", status=2)
    assert not (project.out / "best.json").exists()


def test_kills_at_random_moments_change_neither_winner_nor_table(project):
    project.define(CODE.replace("    assert how", "    note(); time.sleep(0.003)\n    assert how"), STUDY)
    run(project, "out=calm")
    rng, log = random.Random(0), project.folder / "calls.log"
    for engine in ("inline", "ray", "inline"):
        enough = log.stat().st_size + rng.randint(30, 170)
        driver = project.start("study=demo.yaml", f"engine={engine}")
        eventually(lambda enough=enough: log.stat().st_size > enough)
        time.sleep(rng.random() / 10)
        driver.kill()
        finish(driver)
    assert "no winner yet" in project.main("status", "out=outputs/demo").output
    assert project.command("study=demo.yaml").status in (0, 1)
    assert best(project) == best(project, "calm")
    assert timeless(project.table()).equals(timeless(project.table("calm")))


def test_friedman_drops_nobody_unless_scipy_rejects_and_seldom_among_equals():
    rng, alarms = np.random.default_rng(0), 0
    for _ in range(400):
        costs = rng.integers(6, size=(8, 5)).astype(float)
        dropped = significantly_worse(costs, "friedman").any()
        assert dropped == (stats.friedmanchisquare(*costs.T).pvalue < 0.05)
        alarms += dropped
    assert alarms <= 30
