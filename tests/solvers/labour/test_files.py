import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from solvers import DataError, labour
from solvers.labour import Project

DZN = """L = 5;  % workers, café closed
no = 2;
njo = [2, 1];
djo = [2, 3];
trab = [4, 1, 2, 2, 5];
nprec = 1;
prec = [| 1, 3 |];
"""
SM = """************************
jobs (incl. supersource/sink ):  4
RESOURCES
  - renewable                 :  2   R
  - nonrenewable              :  0   N
  - doubly constrained        :  0   D
************************
PROJECT INFORMATION:
pronr.  #jobs rel.date duedate tardcost  MPM-Time
    1      2      0        3        1        3
************************
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           4
   3        1          1           4
   4        1          0
************************
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
------------------------
  1      1     0       0    0
  2      1     3       2    1
  3      1     2       0    4
  4      1     0       0    0
************************
RESOURCEAVAILABILITIES:
  R 1  R 2
    2    4
************************
"""
TEXTS = {"a.dzn": DZN, "a.sm": SM}
PROJECTS = {
    "a.dzn": Project([2, 2, 3], [[4, 1], [4, 1], [2, 2, 5]], 5, [(0, 1), (0, 2)]),
    "a.sm": Project([0, 3, 2, 0], [[0, 0], [2, 1], [0, 4], [0, 0]], [2, 4], [(0, 1), (0, 2), (1, 3), (2, 3)]),
}


@pytest.fixture
def write(tmp_path):
    def save(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(write, name, newline, encoding):
    assert labour.read_project(write(name, TEXTS[name].replace("\n", newline), encoding)) == PROJECTS[name]


def test_a_name_may_be_in_capitals_or_end_in_txt(write):
    assert labour.read_project(write("A.SM.txt", SM)) == PROJECTS["a.sm"]


def test_workers_replaces_the_labour_force(write):
    assert labour.read_project(write("a.dzn", DZN), workers=9).capacity.tolist() == [9]


def test_workers_cannot_stand_for_two_resources(write):
    with pytest.raises(DataError, match="2 resources"):
        labour.read_project(write("a.sm", SM), workers=9)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.dzn", "no = 2;", "no = 2", "line 3: a ';' is missing"),
        ("a.dzn", "[2, 3]", "[2, 4]", "line 5: trab holds 5 numbers"),
        ("a.dzn", "[2, 3]", "[2, 2.5]", "line 4: expected a whole number"),
        ("a.dzn", "L = 5", "L = 4", "line 5: a job needs 5 workers"),
        ("a.dzn", "L = 5;", "", "without setting L"),
        ("a.dzn", "| 1, 3", "| 1, 4", "line 7: there is no job 4"),
        ("a.dzn", "| 1, 3", "| 2, 1", "line 7: the precedences form a cycle"),
        ("a.dzn", "[2, 1]", "[999999999, 1]", "line 3: .* the limit is 20,000"),
        ("a.sm", "0   N", "1   N", "line 5: nonrenewable resources are not supported"),
        ("a.sm", "2      0 ", "2      7 ", "line 10: a release date"),
        ("a.sm", "2        1 ", "2        3 ", "line 15: .* multi-mode"),
        ("a.sm", "2   3\n", "2\n", "line 14: job 1 announces 2 successors"),
        ("a.sm", "    2    4\n", "    2    3\n", "line 24: job 3 needs 4 of resource 2"),
        ("a.sm", "RESOURCEAVAILABILITIES:", "", "ends without the line"),
    ],
)
def test_a_fault_is_reported_with_its_line(write, name, old, new, message):
    with pytest.raises(DataError, match=message):
        labour.read_project(write(name, TEXTS[name].replace(old, new)))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [("a.csv", DZN, r"must end in \.dzn"), ("a.sm", "\n", "empty"), ("a.sm", "PK\0", "not plain text")],
)
def test_a_file_of_another_kind_is_refused(write, name, text, message):
    with pytest.raises(DataError, match=message):
        labour.read_project(write(name, text))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(DataError, match=r"absent\.sm: cannot be read"):
        labour.read_project(tmp_path / "absent.sm")


def test_every_public_file_has_the_jobs_that_its_name_promises(shared_data):
    sizes = {file: int(file.name.split("_")[2][:-1]) for file in shared_data.glob("labour/Ins_*.dzn")}
    sizes |= dict.fromkeys(shared_data.glob("psplib/*.sm"), 32)
    assert len(sizes) == 86
    assert {file: len(labour.read_project(file)) for file in sizes} == sizes


def test_the_bundled_study_takes_a_users_files(write, tmp_path):
    glob = f'factors.file={{glob:"{tmp_path}/a.*"}}'
    files = [str(write(name, text)) for name, text in TEXTS.items()]
    overrides = [glob, "factors.workers=[null]", "replicates=1", "report=false", f"out={tmp_path}/out"]
    command = [sys.executable, "-m", "sweep", "study=labour", "engine=inline", *overrides]
    subprocess.run(command, cwd=Path(__file__).parents[3], check=True)
    rows = pl.read_parquet(tmp_path / "out" / "results.parquet").filter(solver="solve")
    assert rows.select("file", "objective").rows() == list(zip(files, [6, 5], strict=True))
