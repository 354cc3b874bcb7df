"""Files that are not quite as expected, and the options that the messages suggest for them."""

import json
import re
from pathlib import Path

import pytest


def solved(solve, text, line="flowtime.exact", name="file.txt"):
    Path(name).write_text(text)
    status, out, err = solve(f"{line} {name} --json")
    assert status == 0, err
    return json.loads(out)


@pytest.mark.parametrize(
    "header", ["arrive", "Arr.", "arr_time", "arrived at", "rel", "Releasing", "avail", "submitted"]
)
def test_stems_and_short_forms_are_known(solve, header):
    assert solved(solve, f"pid,{header},burst\nA,0,5\nB,3,1\n")["objective"] == 8


def test_a_column_that_could_fill_a_missing_field_is_named_with_an_option_that_works(solve):
    text = "Dauer,Beginn,Kunde\n5,0,x\n1,3,y\n"
    note = solved(solve, text, "flowtime.exact --columns p=Dauer")["notes"][-1]
    assert note.startswith("Solved without release dates. If 'Beginn' holds them")
    assert solved(solve, text, f"flowtime.exact {re.search('`(.*)`', note)[1]}")["objective"] == 8


@pytest.mark.parametrize(
    ("method", "text"),
    [
        ("weighted.exact", "5 0 1 1 1 1 1 1 1 1\n1 4 1 1 1 1 1 1 1 1\n"),
        ("flowtime.exact", "Kunde;Dauer,netto\nx;5\ny;1\n"),
        ("tardiness.exact", "p,Termin\n5,9\n1,4\n"),
        ("tardiness.exact", "5 1 9\n1 2 4\n"),
    ],
)
def test_a_suggested_option_works_when_pasted(solve, method, text):
    Path("file.txt").write_text(text)
    status, _, err = solve(f"{method} file.txt")
    assert status == 2
    assert len(solved(solve, text, f"{method} {re.search('`(--.*?)`', err)[1]}")["start"]) == 2


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("7 0 5\n8 4 1\n", "--columns -,r,p"),
        ("2 3\n0 5 9\n4 1 9\n", "--columns r,p,-"),
        ("2\n3\n0,5,9\n4,1,9\n", "--columns r,p,-"),
        ("2 3\nname,r,p\nA,0,5\nB,4,1\n", ""),
        ("2\nr 0 4\np 5 1\n", ""),
        ("2 2\nr 0 4\np 5 1\n", ""),
        ("2\n0 4\n5 1\n", "--across --columns r,p"),
    ],
)
def test_counts_may_precede_any_layout(solve, text, options):
    assert solved(solve, text, f"flowtime.exact {options}")["objective"] == 7


def test_the_parts_of_a_job_in_a_trace_are_no_further_jobs(solve):
    records = [(1, 10, 1), (1, 4, 2), (1, 6, 3), (2, 5, 0), (2, 5, 4)]
    text = "; Version: 2\n" + "".join(
        f"{j} 0 0 {p} 1 -1 -1 1 -1 -1 {status}{' -1' * 7}\n" for j, p, status in records
    )
    found = solved(solve, text)
    assert (found["job"], found["objective"]) == (["1", "2"], 20)
    assert "Left out: 3 records of partial executions." in found["notes"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.rcp", "5 1\n2\n0 0 2 2 4\n2 2 1 3\n3 1 1 5\n1 1 1 5\n0 0 0\n"),
        (
            "p.dzn",
            "n_res = 1; rc = [2]; n_tasks = 3;\nd = [2, 3, 1]; rr = [| 2, 1, 1 |]; suc = [{2}, {}, { }];",
        ),
    ],
)
def test_pattersons_and_minizincs_projects(solve, name, text):
    assert solved(solve, text, "labour.solve", name)["objective"] == 5
    Path(name).write_text(text[:-12])
    status, _, err = solve(f"labour.solve {name}")
    assert status == 2 and f"{name}, line" in err


def test_a_tardiness_chart_marks_the_due_dates(solve):
    assert solve("tardiness.exact dated.csv --gantt chart.svg").status == 0
    assert "due date" in Path("chart.svg").read_text()
