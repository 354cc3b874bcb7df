"""A real Slurm with two nodes."""

import json
import re
import shutil

import pytest
from projects import eventually, finish, timeless

CONFIG = """
ClusterName=test
SlurmctldHost=head
AuthInfo=socket={folder}/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation={folder}/state
SlurmctldPidFile={folder}/controller.pid
SlurmdSpoolDir={folder}/spool-%n
SlurmdPidFile={folder}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=head,one CPUs=2
PartitionName=main Nodes=ALL Default=YES
"""
CODE = """
def f(i, text, rng):
    note(os.uname().nodename, os.environ["RAY_AUTH_MODE"] if "SLURM_JOB_ID" in os.environ else "")
    if i >= 4 and "SLURM_JOB_ID" in os.environ: wait_for("go")
    return {"draw": rng.random(), "echo": text}
"""
STUDY = "factors: {i: {range: [0, 8]}, text: plain}\nsolvers: {f: mine.f}"


class Slurm:
    def __init__(self, network):
        self.hosts = [network.head, network.add("one")]
        self.head, folder = network.head, network.folder
        (folder / "slurm.conf").write_text(CONFIG.format(folder=folder))
        (folder / "munge.key").write_bytes(b"k" * 64)
        (folder / "munge.key").chmod(0o600)
        for host in self.hosts:
            host.variables["SLURM_CONF"] = str(folder / "slurm.conf")
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        self.head.start(
            "munged", "-F", "-f", *(f"--{flag}={folder}/munge.{end}" for flag, end in files.items())
        )
        eventually((folder / "munge.socket").exists)
        self.head.start("slurmctld", "-D")
        self.head.wait_for_port(6817)
        for host in self.hosts:
            host.start("slurmd", "-D")
        eventually(lambda: self.head.ask("sinfo", "-h", "-o", "%D %t").strip() == "2 idle")

    def submit(self, project, *words):
        result = finish(
            self.head.sweep(project, "submit", "slurm", "study=demo.yaml", "slurm.cpus=1", *words)
        )
        assert result.status == 0, result.output
        return re.search(r"Slurm job (\d+)", result.output)[1]

    def show(self, job, field):
        return re.search(rf"\b{field}=(\S+)", self.head.ask("scontrol", "show", "job", job))[1]

    def ending(self, job):
        eventually(lambda: self.show(job, "JobState") in ("COMPLETED", "FAILED"))
        return self.show(job, "JobState")


@pytest.fixture(scope="module")
def slurm(network):
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        pytest.skip("Slurm needs Debian's slurmctld, slurmd, slurm-client and munge")
    return Slurm(network)


def log(project, job):
    return (project.folder / f"outputs/slurm-jobs/demo-{job}.log").read_text()


def test_a_job_on_two_nodes_requeues_and_ends_in_the_inline_table(project, slurm):
    project.define(CODE, STUDY)
    job = slurm.submit(project, "slurm.nodes=2")
    seen = set()
    eventually(lambda: seen.update(project.calls()) or seen == {"head token", "one token"})
    eventually(lambda: project.rows_so_far() == 4)
    # The signal that Slurm sends before the time limit.
    slurm.head.ask("scancel", "--batch", "--signal=USR1", job)
    eventually(lambda: slurm.show(job, "Restarts") == "1")
    project.write("go", "")
    assert slurm.ending(job) == "COMPLETED", log(project, job)
    assert "4 reused, 4 to run" in log(project, job)
    runs = json.loads((project.out / "manifest.json").read_text())["runs"]
    assert [run["state"] for run in runs] == ["interrupted", "finished"]
    project.run("out=inline")
    assert timeless(project.table()).equals(timeless(project.table("inline")))
    eventually(lambda: not any("raylet" in host.ask("ps", "-eo", "comm") for host in slurm.hosts), 10)


def test_two_jobs_share_a_node_and_one_ends_without_the_other(project, slurm):
    project.define(CODE, STUDY)
    text = 'it\'s $(touch hacked); `a` "b"'
    place = ["slurm.options.nodelist=one", "slurm.setup=['echo ready']"]
    waiting = slurm.submit(project, *place)
    eventually(lambda: project.rows_so_far() == 4)
    quoted = text.replace("'", "\\'")
    quick = slurm.submit(project, *place, "factors.i=0", f"factors.text='{quoted}'", "out=other place")
    assert slurm.ending(quick) == "COMPLETED", log(project, quick)
    assert project.table("other place")["echo"].item() == text
    assert log(project, quick).startswith("ready\n")
    project.write("go", "")
    assert slurm.ending(waiting) == "COMPLETED", log(project, waiting)
    assert project.table()["status"].to_list() == ["ok"] * 8


def test_what_slurm_refuses_is_passed_on(project, slurm):
    project.define(CODE, STUDY)
    result = finish(
        slurm.head.sweep(project, "submit", "slurm", "study=demo.yaml", "slurm.partition=nowhere")
    )
    assert result.status == 2
    assert "invalid partition" in result.output
