from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from solvers import flowtime

PUBLISHED = Path(__file__).parents[3] / "conf" / "published"
PRINTED_ROUNDING = 0.00005
# Over the 150 or so means tested here, chance alone passes four standard errors about once in 100 times.
STANDARD_ERRORS = 4


def published(name):
    return pl.read_csv(PUBLISHED / f"{name}.csv", comment_prefix="#")


def deviation(sample, row):
    """From the published mean, in standard errors of the difference. Our spread stands in for the paper's."""
    error = np.std(sample, ddof=1) * np.sqrt(1 / len(sample) + 1 / row["count"])
    excess = abs(np.mean(sample) - row["value"]) - PRINTED_ROUNDING
    return excess / error if excess > 0 else 0


def guo_gaps(row, rng, **options):
    # Small instances have rare, large gaps, so their spread takes many draws to measure.
    count = 1000 if row["n"] < 100 else 100
    return [
        flowtime.mpsw(flowtime.guo_jobs(row["n"], row["R"], rng=rng, **options)).gap for _ in range(count)
    ]


@pytest.mark.parametrize(
    "table, mu, distribution", [(3, 10, "exponential"), (4, 100, "exponential"), (5, 10, "uniform")]
)
def test_guos_tables_3_to_5_are_met_within_sampling_error(table, mu, distribution):
    rng, rows = np.random.default_rng(0), published(f"guo_table{table}").to_dicts()
    assert len(rows) == 16
    for row in rows:
        assert deviation(guo_gaps(row, rng, mu=mu, distribution=distribution), row) < STANDARD_ERRORS, row


def test_real_times_do_not_give_guos_table_3():
    row = published("guo_table3").filter(n=5468, R=52988).row(0, named=True)
    assert deviation(guo_gaps(row, np.random.default_rng(0), integer=False), row) > STANDARD_ERRORS


def test_guos_table_2_is_met_within_sampling_error():
    rng, rows = np.random.default_rng(0), published("guo_table2").to_dicts()
    assert len(rows) == 90
    for row in rows:
        schedules = [flowtime.mpsw(flowtime.chu_jobs(row["n"], row["range_factor"], rng)) for _ in range(100)]
        assert deviation([getattr(one, row["metric"]) for one in schedules], row) < STANDARD_ERRORS, row


@pytest.mark.parametrize("latest_release, fits", [(24, True), (49, False)])
def test_the_ratios_of_ksas_table_fit_releases_up_to_24_and_not_the_stated_49(latest_release, fits):
    table = published("ksa_comparison").pivot("solver", index="n", values="value")
    rng, deviations = np.random.default_rng(0), []
    for row in table.filter(pl.col("n").is_in([20, 50, 100])).to_dicts():
        instances = [flowtime.ksa_jobs(row["n"], latest_release, rng) for _ in range(100)]
        mpsw = np.array([flowtime.mpsw(jobs).objective for jobs in instances])
        for column, method in {
            "branch_and_bound": flowtime.spt_branch_and_bound,
            "ksa1": partial(flowtime.ksa1, against="previous"),
            "ksa2": partial(flowtime.ksa2, against="previous"),
        }.items():
            excess = np.array([method(jobs).objective for jobs in instances]) - mpsw
            deviations.append(deviation(excess, {"value": row[column] - row["mpsw"], "count": 50}))
    assert (max(deviations) < STANDARD_ERRORS) == fits
