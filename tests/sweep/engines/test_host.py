"""The private Ray on an ordinary host."""

import os
import socket
import subprocess
import sys

import psutil
import pytest
from projects import eventually, family, finish

from sweep.engines.cpus import available_cpus
from sweep.engines.on_ray.internals import has_tokens

CODE = """
def f(i):
    note(os.getpid())
    wait_for("go")

def threads(i):
    import numba, polars
    pools = {"numba": numba.get_num_threads(), "polars": polars.thread_pool_size()}
    return {"omp": os.environ["OMP_NUM_THREADS"], **pools}
"""
STUDY = "factors: {i: [1, 2]}\nsolvers: {f: mine.f}"


def test_it_listens_on_loopback_wants_a_token_and_takes_a_long_tmpdir(project, tmp_path):
    long = tmp_path / ("t" * 120)
    long.mkdir()
    project.define(CODE, STUDY)
    driver = project.start("study=demo.yaml", TMPDIR=str(long), SLURM_CPUS_PER_TASK="1")
    eventually(project.calls)
    processes = family(driver)
    listeners = [
        (p.name(), c.laddr) for p in processes for c in p.net_connections() if c.status == psutil.CONN_LISTEN
    ]
    assert {address.ip.removeprefix("::ffff:") for _, address in listeners} == {"127.0.0.1"}
    assert sum("SweepWorker" in " ".join(process.cmdline()) for process in processes) == 1
    port = next(address.port for name, address in listeners if name == "gcs_server")
    if has_tokens():
        refused = project.command(
            "study=demo.yaml", "out=other", f"address=127.0.0.1:{port}", HOME=str(tmp_path)
        )
        assert refused.status == 2
        assert "RAY_AUTH_TOKEN" in refused.output
    project.write("go", "")
    result = finish(driver)
    assert (result.status, result.output.count("has no tokens")) == (0, not has_tokens())


def test_threads_match_the_cpus_of_each_solver_whatever_the_shell_had_set(project):
    solvers = "solvers: {one: mine.threads, two: {_target_: mine.threads, resources: {cpus: 2}}}"
    project.define(CODE, f"factors: {{i: 1}}\n{solvers}\nworkers: 1")
    shell = dict.fromkeys(("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "POLARS_MAX_THREADS"), "7")
    assert project.command("study=demo.yaml", **shell).status == 0
    assert project.table().select("omp", "numba", "polars").rows() == [("1", 1, 1), ("2", 2, 2)]


def test_a_resource_that_the_machine_lacks_is_refused(project):
    project.define(CODE, STUDY)
    result = project.command("study=demo.yaml", "resources.custom.licence=1")
    assert result.status == 2
    assert "this machine offers" in result.output


def test_a_runtime_env_reaches_the_solver(project):
    project.define(
        "def f(): return os.environ['KEY']", "solvers: {f: mine.f}\nruntime_env: {env_vars: {KEY: secret}}"
    )
    assert project.command("study=demo.yaml").status == 0
    assert project.table()["value"].item() == "secret"
    assert "secret" not in (project.out / "manifest.json").read_text()


def test_an_address_where_nothing_listens_is_refused(project):
    project.define(CODE, STUDY)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = project.command("study=demo.yaml", RAY_ADDRESS=f"127.0.0.1:{unused.getsockname()[1]}")
    assert result.status == 2
    assert "Cannot reach Ray" in result.output


@pytest.mark.parametrize(
    "files",
    [
        {"proc/self/cgroup": "0::/a/b", "sys/fs/cgroup/a/cpu.max": "50000 100000"},
        {
            "proc/self/cgroup": "3:cpu,cpuacct:/a",
            "sys/fs/cgroup/cpu,cpuacct/a/cpu.cfs_quota_us": "100000",
            "sys/fs/cgroup/cpu,cpuacct/a/cpu.cfs_period_us": "100000",
        },
    ],
)
def test_a_cgroup_quota_limits_the_cores(project, files):
    for name, content in files.items():
        project.write(name, content)
    assert available_cpus(project.folder) == 1


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="this system has no CPU affinity")
def test_the_affinity_limits_the_cores():
    pin = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])"
    ask = "from sweep.engines.cpus import available_cpus; print(available_cpus())"
    assert subprocess.check_output([sys.executable, "-c", f"{pin}; {ask}"]) == b"1\n"
