import pytest
from projects import timeless

pytestmark = pytest.mark.usefixtures("shared_ray")

FAULTS = """
import ctypes, signal, sys

def strike(fault):
    if fault == "raise": raise ValueError("no good")
    if fault == "exit": sys.exit(3)
    if fault == "hard exit": os._exit(4)
    if fault == "segfault": ctypes.string_at(0)
    if fault == "kill": os.kill(os.getpid(), signal.SIGKILL)

def f(fault, i):
    note(fault, i)
    if i == 7 and not os.path.exists("mended"): strike(fault)
    return i

def take(built): return built
"""
GRID = "factors: {fault: [raise, exit, hard exit, segfault, kill], i: {range: [0, 20]}}\n"
EXPECTED = {
    "raise": ("error", "ValueError: no good"),
    "exit": ("error", "SystemExit: 3"),
    "hard exit": ("crash", "exited with status 4"),
    "segfault": ("crash", "SIGSEGV"),
    "kill": ("crash", "SIGKILL"),
}


@pytest.mark.parametrize(
    "wiring", ["solvers: {f: mine.f}", "inputs: {built: mine.f}\nsolvers: {f: mine.take}"]
)
def test_one_fault_gives_one_row_and_only_that_runs_again(project, wiring):
    project.define(FAULTS, GRID + wiring)
    project.run(engine="ray", status=1)
    failed = {row["fault"]: row for row in project.table().drop_nulls("error").iter_rows(named=True)}
    assert project.table().filter(status="ok").height == 95
    assert len(project.calls()) == 100
    for fault, (status, words) in EXPECTED.items():
        assert (failed[fault]["i"], failed[fault]["status"]) == (7, status)
        assert words in failed[fault]["error"]
    assert all("in strike" in failed[fault]["error"] for fault in ("raise", "exit", "segfault"))
    project.write("mended", "")
    project.run(engine="ray")
    assert sorted(project.calls()) == sorted(f"{fault} 7" for fault in EXPECTED)


def test_the_table_is_the_same_for_any_engine_and_number_of_workers(project):
    code = """
    def make(n, rng): return rng.random(n)
    def f(x, k, rng): return {"a": x.sum() + rng.random(), "b": 1 // (k - 2)}
    def g(x): return x[0]
    """
    study = "replicates: 20\nfactors: {n: [1, 5, 9], k: [1, 2, 3]}\ninputs: {x: mine.make}\n"
    project.define(code, study + "solvers: {f: mine.f, g: mine.g}")
    project.run(status=1)
    for workers in (1, 2):
        project.run(f"workers={workers}", f"out=w{workers}", engine="ray", status=1)
        assert timeless(project.table(f"w{workers}")).equals(timeless(project.table()))


def test_each_distinct_error_is_shown_once(project):
    code = "def f(i): raise (KeyError if i % 2 else ValueError)(f'bad {i}')"
    project.define(code, "factors: {i: {range: [0, 30]}}\nsolvers: {f: mine.f}")
    output = project.run(status=1)
    assert (output.count("error: KeyError"), output.count("error: ValueError")) == (1, 1)


def test_a_study_in_which_everything_fails_stops_early(project):
    project.define(
        "def f(i): raise OSError('no licence')", "factors: {i: {range: [0, 5000]}}\nsolvers: {f: mine.f}"
    )
    output = project.run(engine="ray", status=1)
    assert "Stopped early" in output
    assert "no licence" in output
    assert project.table().height < 200


def test_a_study_that_fails_only_at_first_goes_on(project):
    project.define(
        "def f(i): assert i > 300; return i", "factors: {i: {range: [0, 500]}}\nsolvers: {f: mine.f}"
    )
    project.run(status=1)
    assert project.table().height == 500


def test_a_task_that_takes_down_its_ray_worker_is_found(project):
    code = "def f(i):\n    if i == 5: os.kill(os.getppid(), 9); time.sleep(60)\n    return i"
    project.define(code, "factors: {i: {range: [0, 8]}}\nsolvers: {f: mine.f}")
    project.run(engine="ray", status=1)
    assert project.table()["status"].to_list() == ["ok"] * 5 + ["crash"] + ["ok"] * 2


def test_a_worker_that_starts_after_an_edit_runs_the_old_code(project):
    code = """
    def f(i):
        if i == 0:
            text = open("helpers.py").read()
            open("helpers.py", "w").write(text.replace("1", "2"))
            os._exit(1)
        import helpers
        return helpers.version()
    """
    project.define(code, "factors: {i: [0, 1, 2]}\nsolvers: {f: mine.f}\nworkers: 1")
    project.write("helpers.py", "def version(): return 1")
    project.run(engine="ray", status=1)
    assert project.table()["value"].to_list() == [None, 1, 1]


def test_what_a_solver_prints_is_kept(project):
    project.define("def f(i): print('hello', i)", "factors: {i: [1, 2]}\nsolvers: {f: mine.f}")
    assert "hello 1" in project.run(engine="ray")
    assert sorted((project.out / "output.log").read_text().splitlines()) == ["hello 1", "hello 2"]


def test_no_worker_idles_behind_a_long_batch(project):
    code = """
    def f(i):
        if i == 900: wait_for("last")
        if i == 910: open("last", "w").close()
    """
    project.define(code, "factors: {i: {range: [0, 2000]}}\nsolvers: {f: mine.f}\nlimits: {seconds: 30}")
    project.run(engine="ray")
    assert set(project.table()["status"]) == {"ok"}


def test_a_late_worker_stays_in_the_project_although_a_solver_has_written_there(project):
    code = """
    def early(i): note("early")
    def late(i): note("late")
    """
    solvers = "solvers: {early: mine.early, late: {_target_: mine.late, resources: {cpus: 2}}}"
    project.define(code, f"factors: {{i: 1}}\n{solvers}")
    project.write("calls.log", "")
    project.run(engine="ray")
    assert project.calls() == ["early", "late"]
