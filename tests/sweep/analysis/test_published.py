import polars as pl
import pytest
from scipy import stats

from sweep.analysis import against_published


@pytest.fixture
def beside(sampled):
    table = sampled(lambda n, k: n + k, offsets=(-1, 0, 1), n=[10, 20], k=[0, 2])
    return lambda **entry: against_published(table, pl.DataFrame([{"metric": "y"} | entry])).row(
        0, named=True
    )


def test_z_is_welchs_statistic(beside):
    row = beside(n=10, k=0, value="12.00000000", sd=2, count=30)
    assert row["z"] == pytest.approx(
        stats.ttest_ind_from_stats(10, 1, 3, 12, 2, 30, equal_var=False).statistic
    )


def test_the_measured_deviation_stands_in_for_a_missing_one(beside):
    assert beside(n=10, k=0, value="9.0", count=3)["z"] == pytest.approx(0.95 / (2 / 3) ** 0.5)


def test_a_difference_within_the_printed_digits_is_none(beside):
    assert beside(n=10, k=2, value="1e1", count=3)["z"] == 0


def test_without_a_count_nothing_is_judged(beside):
    row = beside(n=10, k=0, value=9)
    assert (row["difference"], row["z"]) == (1, None)


def test_factors_that_are_left_out_are_pooled(beside):
    assert beside(n=20, value=0)["measured"] == 21


@pytest.mark.parametrize(
    ("metric", "n", "measured"), [("min_y", 10, 9), ("max_y", 10, 11), ("predicted_y", 15, 15)]
)
def test_prefixes_choose_the_statistic(beside, metric, n, measured):
    assert beside(metric=metric, n=n, k=0, value=0)["measured"] == measured


def test_a_cell_that_did_not_run_keeps_its_row(beside):
    row = beside(n=12.5, value=3)
    assert (row["n"], row["published"], row["measured"]) == (12.5, 3, None)
