import dataclasses
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from solvers import Jobs, check, flowtime, parallel_due_date, weighted
from solvers.cli.catalogue import FEATURES, methods_of

METHODS = [method for family in FEATURES for method in methods_of(family).values()]
FOUR = Jobs([4, 2, 6, 1], [0, 1, 3, 4], [1.5, 2, 1, 3])
INPUTS = {
    "flowtime": "jobs.csv --ignore w",
    "weighted": "jobs.csv",
    "tardiness": "dated.csv",
    "due_date": "jobs.csv --ignore r --ignore w",
    "parallel_due_date": "jobs.csv --ignore r,w --machines 2",
    "priority": "classes.csv --machines 2",
    "labour": "plant.dzn",
}
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def test_no_arguments_list_the_methods_with_their_guarantees(solve):
    status, out, _ = solve("")
    words = " ".join(out.split())
    assert status == 0
    assert "due_date.kanet Kanet's rule: optimal for equal weights" in words
    assert "flowtime.srpt (bound only)" in words
    assert all(method.name in words for method in METHODS)
    assert "guo_jobs" not in words


@each_method
def test_every_method_solves_a_file(solve, method):
    status, out, err = solve(f"{method.name} {INPUTS[method.family]} --json")
    assert status == 0, err
    fields = {"start", "machine", "objective", "bound", "gap", "optimal", "due_date"}
    assert ({"bound"} if method.is_bound else fields) <= json.loads(out).keys()


@each_method
def test_every_parameter_of_a_method_is_an_option(solve, method):
    names = set(list(inspect.signature(method.function).parameters)[1:]) - {"progress"}
    if method.family == "labour":
        names.discard("relaxation")  # There is only one, and it is the default.
    flags = [{"rng": "seed"}.get(name, name).replace("_", "-") for name in names]
    out = solve(f"{method.name} --help").out
    assert all(f"--{flag}" in out for flag in flags)


def test_the_text_has_the_schedule_the_columns_and_the_summary(solve):
    assert solve("flowtime.mpsw jobs.csv --ignore w").out == (
        "job        machine  start  end\n"
        "Weld             0      1    3\n"
        "Pack             0      4    5\n"
        "Cut frame        0      5    9\n"
        "Paint            0      9   15\n"
        "\n"
        "Used: 'Name' as name, 'p' as processing, 'r' as release.\n"
        "Ignored: 'w'.\n"
        "\n"
        "objective  24\n"
        "bound      20\n"
        "gap        20%\n"
        "optimal    not proved\n"
    )


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("weighted.fixed_alpha jobs.csv --alpha 1e-2", lambda: weighted.fixed_alpha(FOUR, alpha=0.01)),
        ("weighted.by_completion jobs.csv --relaxation bpp2", lambda: weighted.by_completion(FOUR, "bpp2")),
        ("weighted.random_alpha_j jobs.csv --seed 3", lambda: weighted.random_alpha_j(FOUR, rng=3)),
        ("--k=2 weighted.random_alpha_j jobs.csv", lambda: weighted.random_alpha_j(FOUR, k=2, rng=0)),
        ("weighted.improve jobs.csv --start swpt --reach none", lambda: weighted.improve(FOUR, "swpt")),
        ("weighted.exact jobs.csv --time-limit 0", lambda: weighted.exact(FOUR, time_limit=0)),
        (
            "parallel_due_date.position_labels jobs.csv --ignore r,w --machines 2 --zero-idle --due 0.1",
            lambda: parallel_due_date.position_labels(
                Jobs([4, 2, 6, 1], machines=2), due=0.1, zero_idle=True
            ),
        ),
    ],
)
def test_json_is_what_the_library_gives_with_the_same_options(solve, line, call):
    printed, schedule = json.loads(solve(f"{line} --json").out), call()
    assert printed["job"] == ["Cut frame", "Weld", "Paint", "Pack"]
    assert (printed["start"], printed["machine"]) == (schedule.start.tolist(), schedule.machine.tolist())
    for name in ("objective", "bound", "gap", "optimal", "due_date"):
        assert printed[name] == getattr(schedule, name)


def test_a_project_can_start_from_another_method_and_get_more_workers(solve):
    few, many = (
        solve(f"labour.improve plant.dzn --start by_completion --workers {n} --json") for n in (2, 4)
    )
    assert (json.loads(few.out)["objective"], json.loads(many.out)["objective"]) == (7, 5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("flowtime.mpsw jobs.csv", "`--ignore weight`, or choose a method of weighted"),
        ("due_date.kanet jobs.csv --ignore w", "release dates ('r'), which the problem of due_date.kanet"),
        ("weighted.swpt jobs.csv --machines 2", "`--machines 1`"),
        ("weighted.swpt jobs.csv --machines 0", "machines must be a whole number"),
        ("weighted.swpt jobs.csv --columns p=Dauer", "row 1"),
        ("flowtime.mpws jobs.csv", "Did you mean flowtime.mpsw?"),
        ("kanet jobs.csv", "Did you mean due_date.kanet?"),
        ("flowtime.mpsw", "required: FILE"),
        ("flowtime.mpsw absent.csv", "absent.csv: cannot be read"),
        ("flowtime.mpsw plant.dzn", "this is a project"),
        ("labour.solve jobs.csv", ".dzn"),
        ("weighted.swpt jobs.csv classes.csv", "one argument too many"),
        ("weighted.swpt jobs.csv --seed 1", "does not take --seed"),
        ("weighted.exact jobs.csv --timelimit 1", "Did you mean --time-limit?"),
        ("weighted.exact jobs.csv --time-limit soon", "must be a number or none"),
        ("weighted.exact jobs.csv --time-limit -1", "0 or more"),
        ("weighted.y_lp jobs.csv --gantt a.png", "gives a bound and no schedule"),
        ("weighted.swpt jobs.csv --output jobs.csv", "would overwrite the jobs"),
        ("weighted.swpt jobs.csv --output a.doc", "must end in .csv"),
        ("weighted.swpt jobs.csv --gantt nowhere/a.png", "a folder that exists"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(solve, line, message):
    status, out, err = solve(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_message_spells_its_remedy_for_the_command_line(solve):
    Path("bare.txt").write_text("0 4\n1 2\n")
    assert "`--columns p,r`" in solve("flowtime.mpsw bare.txt").err


def test_a_column_that_changes_nothing_needs_no_ignoring(solve):
    Path("ones.csv").write_text("p,w\n4,1\n2,1\n")
    assert solve("flowtime.mpsw ones.csv").status == 0


def test_a_schedule_that_fails_its_check_is_not_printed(solve, monkeypatch):
    def misreport(jobs, schedule):
        check(jobs, dataclasses.replace(schedule, objective=1))

    monkeypatch.setattr("solvers.cli.solve.check", misreport)
    status, out, err = solve("weighted.swpt jobs.csv")
    assert (status, out) == (1, "")
    assert "fails its check" in err


def test_names_line_up_and_send_no_control_codes(solve):
    Path("odd.csv").write_text('job,p\n溶接,1\n"a\n\x1b[2J",2\n', encoding="utf-8")
    rows = solve("flowtime.spt odd.csv").out.splitlines()[1:3]
    assert rows == ["溶接          0      0    1", "a  [2J        0      1    3"]


def test_the_real_command_reads_a_pipe_and_prints_to_an_ascii_terminal():
    done = subprocess.run(
        [sys.executable, "-m", "solvers", "flowtime.spt", "/dev/stdin"],
        input="job,p\nCafé,4\nB,2\n".encode(),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"Caf\xe9" in done.stdout
    assert f"objective  {flowtime.spt(Jobs([4, 2])).objective}".encode() in done.stdout
