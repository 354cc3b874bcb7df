import polars as pl
import pytest

from sweep.analysis import at_budget, primal_integral, time_to_target

TABLE = pl.DataFrame(
    {
        "task": ["a", "b"],
        "known": 100,
        "replicate": 0,
        "solver": ["a", "b"],
        "status": "timeout",
        "seconds": 10.0,
    }
)
TRACES = pl.DataFrame({"task": "a", "seconds": [1.0, 3.0, 4.0], "cost": [200, 125, 150]})


def test_the_value_at_a_budget_is_the_best_so_far():
    values = [at_budget(TABLE, TRACES, "cost", s).collect()["cost_at_budget"].to_list() for s in (0.5, 2, 9)]
    assert values == [[None, None], [200, None], [125, None]]


def test_the_time_to_a_target():
    times = [
        time_to_target(TABLE, TRACES, "cost", x).collect()["cost_time_to_target"][0] for x in (130, "known")
    ]
    assert times == [3, None]


def test_the_primal_integral_is_the_area_under_the_gap():
    found = primal_integral(TABLE, TRACES, "cost", 10, best_known="known").collect()
    assert found["cost_primal_integral"].to_list() == pytest.approx([1 + 2 * 0.5 + 7 * 0.2, 10])
