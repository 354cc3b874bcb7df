import os
import random
import signal
import time
from functools import partial

import polars as pl
import psutil
import pytest
from projects import alive, eventually, family, finish, timeless

STUCK = """
import ctypes, subprocess

def f(i):
    if i == 10 and not os.path.exists("free"):
        subprocess.Popen(["sleep", "600"])
        open("stuck", "w").close()
        ctypes.PyDLL(None).sleep(600)
    return i
"""
STUDY = "factors: {i: {range: [0, 11]}}\nsolvers: {f: mine.f}"


@pytest.fixture
def stuck(project):
    """A run in which all tasks but one are finished, and on disk."""
    project.define(STUCK, STUDY)
    driver = project.start("study=demo.yaml")
    eventually(lambda: project.rows_so_far() == 10 and (project.folder / "stuck").exists())
    return driver


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_stores_what_is_finished_and_leaves_no_process(project, stuck, number):
    started = family(stuck)
    os.killpg(stuck.pid, number) if number == signal.SIGINT else stuck.send_signal(number)
    assert finish(stuck).status == 130
    assert pl.read_parquet(project.out / "results.parquet")["value"].to_list() == list(range(10))
    eventually(lambda: not alive(started), 5)


def test_a_live_run_is_seen_by_status_keeps_others_out_and_dies_whole(project, stuck):
    assert f"running (process {stuck.pid}" in project.main("status", "out=outputs/demo").output
    assert "Another run" in project.run(status=2)
    started = family(stuck)
    stuck.kill()
    eventually(lambda: not alive(started), 30)
    assert "killed. 10 of 11" in project.main("status", "out=outputs/demo").output
    project.write("free", "")
    assert "10 reused, 1 to run" in project.run()


def test_an_inline_run_is_interrupted_too(project):
    project.define("def f(i):\n    if i == 10: wait_for('never')\n    return i", STUDY)
    driver = project.start("study=demo.yaml", "engine=inline")
    eventually(lambda: project.rows_so_far() == 10)
    driver.send_signal(signal.SIGINT)
    assert finish(driver).status == 130
    assert pl.read_parquet(project.out / "results.parquet").height == 10


def at_work(project, driver, role):
    """A process of the run that has just noted its id, or its parent's, and is still there."""
    noted = {line.split()[role == "supervisor"] for line in project.calls()}
    return next((process for process in alive(family(driver)) if str(process.pid) in noted), None)


@pytest.mark.parametrize("service", ["raylet", "gcs_server"])
def test_the_death_of_the_local_ray_ends_the_run_and_keeps_its_rows(project, stuck, service):
    started = family(stuck)
    victim = next(process for process in started if process.name() == service)
    victim.suspend()  # On a busy machine, dying takes a while.
    time.sleep(2.5)
    victim.kill()
    result = finish(stuck)
    assert (result.status, "The local Ray has died" in result.output) == (2, True), result.output
    assert pl.read_parquet(project.out / "results.parquet").height == 10
    eventually(lambda: not alive(started), 10)


def test_random_kills_end_in_the_undisturbed_table(project):
    code = """
    def make(n, rng): return rng.random(n)

    def f(x, rng):
        note(os.getpid(), os.getppid())
        if os.path.exists("slow"): time.sleep(0.05)
        return x.sum() + rng.random()
    """
    project.define(
        code, "replicates: 100\nfactors: {n: {range: [1, 11]}}\ninputs: {x: mine.make}\nsolvers: {f: mine.f}"
    )
    project.run("out=undisturbed")
    project.write("slow", "")
    chance, stored = random.Random(1), 0
    for _ in range(3):
        project.calls()
        driver = project.start("study=demo.yaml")
        for victim in chance.sample(["runner", "supervisor"], 2):
            eventually(project.calls)
            time.sleep(chance.uniform(0, 1.2))
            project.calls()
            eventually(partial(at_work, project, driver, victim)).kill()
        time.sleep(chance.uniform(0, 1.2))
        driver.kill()
        finish(driver)
        assert project.rows_so_far() >= stored
        stored = project.rows_so_far()
    assert 0 < stored < 1000
    (project.folder / "slow").unlink()
    assert project.command("study=demo.yaml").status == 0
    assert timeless(project.table()).equals(timeless(project.table("undisturbed")))


def test_ctrl_c_inline_ends_a_commands_children(project):
    project.write("solve.sh", "#!/bin/bash\nsleep 60 &\necho $! > draft\nmv draft pid\nwait\n").chmod(0o755)
    project.define("", "solvers: {f: {_target_: sweep.command, args: [./solve.sh]}}")
    process = project.start("study=demo.yaml", "engine=inline")
    eventually((project.folder / "pid").exists)
    sleeper = psutil.Process(int((project.folder / "pid").read_text()))
    os.killpg(process.pid, signal.SIGINT)
    assert finish(process).status == 130
    assert not alive([sleeper])
