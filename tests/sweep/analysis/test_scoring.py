import polars as pl
import pytest

from sweep.analysis import scores

RUNS = pl.DataFrame(
    [
        ("x", "steady", "ok", 4.0),
        ("y", "steady", "ok", 6.0),
        ("z", "steady", "ok", 11.0),
        ("x", "flaky", "ok", 1.0),
        ("y", "flaky", "error", 0.1),
    ],
    ["instance", "solver", "status", "seconds"],
    orient="row",
)


def test_a_worked_example_in_which_a_slow_a_failed_and_a_missing_row_are_unsolved():
    found = scores(RUNS, limit=10, shift=1)
    assert found.select("solver", "instances", "solved", "par").rows() == [
        ("steady", 3, 2, 10),
        ("flaky", 3, 1, pytest.approx(41 / 3)),
        ("virtual best", 3, 2, 9),
    ]
    means = [(5 * 7 * 11) ** (1 / 3) - 1, (2 * 11 * 11) ** (1 / 3) - 1, (2 * 7 * 11) ** (1 / 3) - 1]
    assert found["shifted_mean"].to_list() == pytest.approx(means)
    assert found["scaled"].to_list() == pytest.approx([mean / means[1] for mean in means])


def test_groups_and_the_meaning_of_solved():
    runs = RUNS.with_columns(family=pl.col("instance") == "x", optimal=pl.col("solver") == "steady")
    found = scores(runs, limit=10, by="family", solved="optimal").filter("family")
    assert found.select("solver", "solved", "par").rows() == [
        ("steady", 1, 4),
        ("flaky", 0, 20),
        ("virtual best", 1, 4),
    ]


def test_the_published_scores_of_aslib(shared_data):
    found = scores(pl.read_csv(shared_data / "results/aslib_CPMP-2015.csv"), limit=3600, penalty=10)
    assert found.select("instances", "solved", pl.col("par").round(3)).row(0) == (527, 428, 7002.907)
    assert round(found["par"][-1], 3) == 227.605


def test_the_published_scores_of_mittelmann(shared_data):
    found = scores(pl.read_csv(shared_data / "results/mittelmann_milp_2026-04-27.csv"), limit=7200).head(-1)
    published = {"COPT": 1, "optverse": 1.72, "XSMOO": 5.15, "HiGHS": 7.36, "SCIPC": 8.45, "SCIP": 9.93}
    assert dict(found.select("solver", pl.col("scaled").round(2)).rows()) == published
