"""Workbooks, Parquet, JSON and traces."""

import datetime as dt
import gzip
import io
import json
import re

import polars as pl
import pytest

from solvers import DataError, Jobs, check, flowtime, read_jobs

COLUMNS = {"job": ["A", "B", "C", "D"], "p": [4, 2, 6, 1], "r": [0, 1, 3, 4], "w": [1.5, 2, 1, 3]}
ROWS = [list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]
RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in ROWS[1:]]
TRACE = "; Version: 2.2\n;\n" + "".join(
    f"  {job} {submit} -1 {run} 8 {'-1 ' * 13}\n"
    for job, submit, run in [(1, 0, 40), (2, 5, -1), (3, 7, 0), (4, 9, 20)]
)


def parquet(columns):
    file = io.BytesIO()
    pl.DataFrame(columns, strict=False).write_parquet(file)
    return file.getvalue()


@pytest.mark.parametrize("rows", [ROWS, list(zip(*ROWS, strict=True))], ids=["down", "across"])
def test_the_one_visible_sheet_with_jobs_is_found(read, workbook, four, rows):
    placed = [["Week 12"], [], *([None, *row] for row in rows)]
    jobs = read(workbook(Notes=[["Read me"]], Jobs=placed, Old=ROWS[:2], hidden=["Old"]), "jobs.xlsx")
    assert (jobs, jobs.names, jobs.notes) == (four, ("A", "B", "C", "D"), ())


def test_two_sheets_with_jobs_need_a_choice(read, workbook):
    content = workbook(May=[["p"], [1]], June=[["p"], [2]])
    with pytest.raises(DataError, match=r"'May', 'June' could each hold the jobs.*sheet="):
        read(content)
    assert read(content, sheet="june") == read(content, sheet=2) == Jobs([2])
    with pytest.raises(DataError, match="no sheet 'July'"):
        read(content, sheet="July")


def test_a_date_in_a_workbook_is_not_taken_for_its_serial_number(read, workbook):
    content = workbook(S=[[], ["p", "r"], [1, dt.datetime(2024, 3, 1)], [2, dt.datetime(2024, 3, 2, 6)]])
    with pytest.raises(DataError, match=r"sheet 'S', row 3, column 2 \('r'\).* is a date"):
        read(content)
    assert read(content, unit="h") == Jobs([1, 2], [0, 30])


def test_the_decimal_mark_concerns_text_and_leaves_true_numbers_alone(read, workbook):
    assert read(workbook(S=[["p"], [1.234], ["2,5"]]), decimal=",") == Jobs([1.234, 2.5])
    assert read(parquet({"p": [1.234]}), decimal=",") == read('[{"p": 1.234}]', decimal=",") == Jobs([1.234])


def test_parquet_is_read_whatever_its_other_columns_hold(read, four):
    jobs = read(parquet(COLUMNS | {"tags": [["x"]] * 4, "blob": [b"\xff"] * 4}))
    assert (jobs, jobs.notes) == (four, ("Columns not used: 'tags', 'blob'.",))


def test_parquet_keeps_every_digit(read):
    times = [0.1 + 0.2, 1e-9, 123456.789012345]
    assert read(parquet({"p": times})).processing.tolist() == times


def test_parquet_durations_and_dates_take_a_unit(read):
    dates = [dt.datetime(2024, 3, 1, hour, tzinfo=dt.UTC) for hour in (9, 8)]
    content = parquet({"p": [dt.timedelta(days=1), dt.timedelta(seconds=90)], "r": dates})
    assert read(content, unit="min") == Jobs([1440, 1.5], [60, 0])


@pytest.mark.parametrize("content", [parquet({"p": [4, None]}), '{"p": [4, null]}', '[{"p": 4}, {}]'])
def test_a_null_is_a_missing_time_and_no_blank_row(read, content):
    with pytest.raises(DataError, match=r"row 2, column 1 \('p'\): the value is missing"):
        read(content)


@pytest.mark.parametrize(
    "text",
    [
        *map(json.dumps, [RECORDS, COLUMNS, ROWS, {"jobs": RECORDS}, {"instance": {"jobs": COLUMNS}}]),
        json.dumps({"columns": ROWS[0], "data": ROWS[1:]}),
        json.dumps({job["job"]: {key: job[key] for key in "prw"} for job in RECORDS}),
        json.dumps({key: {job["job"]: job[key] for job in RECORDS} for key in "prw"}),
        "\n".join(map(json.dumps, RECORDS)),
    ],
    ids=["records", "columns", "rows", "wrapped", "nested", "split", "by_name", "by_column", "lines"],
)
def test_each_shape_of_json_gives_the_same_jobs(read, four, text):
    jobs = read(text, "jobs.json")
    assert (jobs, jobs.names, jobs.notes) == (four, ("A", "B", "C", "D"), ())


def test_json_may_state_the_machines_and_its_other_keys_are_noted(read):
    text = '{"machines": 3, "due": {"all": 9}, "processing": [4, 2]}'
    assert (read(text).machines, read(text).notes) == (3, ("Keys not used: 'due'.",))
    assert read(text, machines=2).machines == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"p": 4},\n{"p": 2},]', "line 2"),
        ('[{"p": 4, "p": 2}]', "the key 'p' twice"),
        ('[{"p": true}]', "'True' is not a number"),
        ('[{"p": 4}, 2]', "row 2: this job is not an object"),
        ('{"p": [4, 2], "r": [0]}', "row 2, column 2 ('r'): the value is missing"),
        ("[" * 100_000, "nested too deeply"),
        ("7", "holds no table"),
        ("{}", "no jobs"),
    ],
    ids=range(8),
)
def test_wrong_json_is_explained(read, text, message):
    with pytest.raises(DataError, match=re.escape(message)):
        read(text, "jobs.json")


@pytest.mark.parametrize(("name", "pack"), [("t.swf", bytes), ("t.SWF.gz", gzip.compress), ("t.log", bytes)])
def test_trace_records_without_a_run_time_are_counted(read, name, pack):
    jobs = read(pack(TRACE.encode()), name)
    assert (jobs, jobs.names) == (Jobs([40, 20], [0, 9]), ("1", "4"))
    assert jobs.notes == (
        "Columns not used: 'processors'.",
        "Left out: 2 of 4 records, which have no run time.",
    )


def test_a_trace_that_is_cut_short_names_the_line(read):
    with pytest.raises(DataError, match="row 7: it has 4 cell"):
        read(TRACE + "5 11 -1 3", "t.swf")


def test_the_nasa_trace_runs_through_mpsw(shared_data):
    with pytest.warns(UserWarning, match="173 of 18,239 records"):
        jobs = read_jobs(shared_data / "swf" / "NASA-iPSC-1993-3.1-cln.swf.gz", ignore="others")
    check(jobs, flowtime.mpsw(jobs))
    assert len(jobs) == 18_066
