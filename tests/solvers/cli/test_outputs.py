"""The files that the command writes."""

import csv
import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest

from solvers import Jobs, gantt, priority
from solvers.gantt.machines import draw_machines

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)", "a;=1+1"]


@pytest.fixture
def formulas(solve):
    Path("formulas.json").write_text(json.dumps({"job": FORMULAS, "p": [1, 2, 3, 4, 5]}))
    return lambda output: solve(f"flowtime.spt formulas.json --output {output}")


def words_in(svg):
    return [element.text for element in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("s.csv", pl.read_csv),
        ("s.tsv", lambda name: pl.read_csv(name, separator="\t")),
        ("s.parquet", pl.read_parquet),
    ],
)
def test_the_written_schedule_is_the_printed_one(solve, name, read):
    printed = json.loads(solve(f"priority.hierarchical classes.csv --machines 2 --json --output {name}").out)
    table = read(name)
    assert table.drop("end").to_dict(as_series=False) == {
        key: printed[key] for key in ("job", "machine", "start")
    }
    assert (table["end"] - table["start"]).to_list() == [4, 2, 6, 1]


def test_csv_marks_formulas_as_text_and_parquet_keeps_them(formulas):
    formulas("s.csv")
    formulas("s.parquet")
    lines = Path("s.csv").read_text().splitlines()
    assert [row[0] for row in csv.reader(lines[1:5])] == [f"'{name}" for name in FORMULAS[:4]]
    assert lines[5].startswith('"a;=1+1",')
    assert pl.read_parquet("s.parquet")["job"].to_list() == FORMULAS


@pytest.mark.skipif(not shutil.which("ssconvert"), reason="Gnumeric is not installed")
def test_a_spreadsheet_shows_a_formula_name_as_text(formulas):
    formulas("s.csv")
    subprocess.run(["ssconvert", "s.csv", "shown.csv"], check=True, capture_output=True)
    assert pl.read_csv("shown.csv")["job"].to_list() == FORMULAS


def test_accented_names_get_the_mark_that_excel_needs(solve):
    Path("accents.csv").write_text("job,p\nCafé,1\n", encoding="utf-8")
    solve("flowtime.spt accents.csv --output s.csv")
    assert Path("s.csv").read_bytes().startswith(b"\xef\xbb\xbfjob,")


def test_a_long_schedule_is_cut_short_only_if_it_goes_to_a_file(solve):
    Path("long.csv").write_text("p\n" + "1\n" * 150)
    assert "\n150 " in solve("flowtime.spt long.csv").out
    assert "and 50 more jobs" in solve("flowtime.spt long.csv --output s.csv").out
    assert len(pl.read_csv("s.csv")) == 150


def test_the_answer_is_printed_even_if_its_file_cannot_be_written(solve):
    Path("s.csv").symlink_to("nowhere/s.csv")
    status, out, err = solve("weighted.swpt jobs.csv --output s.csv")
    assert (status, "objective" in out, "cannot be written" in err) == (2, True, True)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("weighted.swpt jobs.csv", {"Cut frame", "release date"}),
        ("due_date.kanet jobs.csv --ignore r,w", {"Cut frame", "due date 8"}),
        ("priority.hierarchical classes.csv --machines 2", {"C", "machine", "priority 2"}),
        ("labour.improve plant.dzn", {"workers", "capacity"}),
    ],
)
def test_a_chart_shows_what_its_problem_has(solve, line, words):
    assert solve(f"{line} --gantt chart.svg").status == 0
    assert words <= set(words_in("chart.svg"))


def test_each_bar_spans_its_job_on_its_machine():
    jobs = Jobs([4, 2, 6, 1], priority=[2, 1, 1, 2], machines=2)
    schedule = priority.hierarchical(jobs)
    boxes = [
        path.get_extents()
        for path in draw_machines(jobs, schedule, "ABCD").axes[0].collections[0].get_paths()
    ]
    assert [box.x0 for box in boxes] == schedule.start.tolist()
    assert [box.width for box in boxes] == [4, 2, 6, 1]
    assert [round((box.y0 + box.y1) / 2) for box in boxes] == schedule.machine.tolist()


def test_a_name_stays_text_in_a_chart(solve):
    names = [r"$\frac{$", "<b>&", "溶接"]
    Path("odd.json").write_text(json.dumps({"job": [*names, "a\x01b"], "p": [1, 2, 3, 4]}))
    assert solve("flowtime.spt odd.json --gantt chart.png").status == 0
    solve("flowtime.spt odd.json --gantt chart.svg")
    assert {*names, "a b"} <= set(words_in("chart.svg"))


def test_a_chart_of_too_many_jobs_is_refused(solve, monkeypatch):
    monkeypatch.setattr(gantt, "MOST_JOBS", 3)
    assert "at most 3 jobs" in solve("weighted.swpt jobs.csv --gantt chart.png").err
