"""Writing and submitting the sbatch script of a study."""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sweep.cluster.slurm_settings import SlurmSettings
from sweep.errors import EngineError, StudyError
from sweep.store.folder import explained
from sweep.study.experiment import Experiment


@dataclass(frozen=True)
class Submission:
    job: str
    script: Path
    log: Path


def refuse_misfit(experiment: Experiment, settings: SlurmSettings) -> None:
    if experiment.config.engine == "inline" and settings.options["nodes"] != "1":
        raise StudyError("The inline engine uses one node. Leave out engine=inline, or set slurm.nodes=1.")
    cpus, offered = max(need.cpus for need in experiment.resources), settings.options.get("cpus-per-task")
    if offered and cpus > int(offered):
        raise StudyError(f"`resources` asks for {cpus:g} CPUs, and `slurm.cpus` is {offered}. Raise that.")


def script_for(name: str, arguments: Sequence[str], settings: SlurmSettings) -> str:
    """`arguments` are those of `python -m sweep run`."""
    # In a file name, Slurm reads %j as the job's number.
    log = f"{settings.logs.replace('%', '%%')}/{_plain(name)}-%j.log"
    options = {"job-name": _plain(name), "output": log} | settings.options
    lines = [
        "#!/bin/bash",
        *(
            f"#SBATCH --{key}{'' if value is None else '=' + _quoted(value)}"
            for key, value in options.items()
        ),
        "",
        "trap '' USR1  # The warning of the time limit is for Python, and must not end the set-up.",
        f"cd {shlex.quote(os.getcwd())} || exit 2",
        *settings.setup,
        "export RAY_USAGE_STATS_ENABLED=0 RAY_AUTH_MODE=token PYTHONHASHSEED=${PYTHONHASHSEED:-0}",
        "# Starts Ray on every node, on free ports and with a token; runs the study; stops what it started.",
        f"exec {shlex.join([settings.python, '-m', 'sweep.cli.in_slurm_job', *arguments])}",
    ]
    return "\n".join(lines) + "\n"


def submit(name: str, script: str, settings: SlurmSettings) -> Submission:
    if shutil.which("sbatch") is None:
        raise EngineError("There is no `sbatch` on this machine. Submit from a login node, or add --dry-run.")
    logs = Path(settings.logs)
    with explained(settings.logs):
        logs.mkdir(parents=True, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(".sbatch", f"{_plain(name)}-", logs)
        with open(descriptor, "w") as file:
            file.write(script)
    answer = subprocess.run(["sbatch", "--parsable", os.path.abspath(draft)], capture_output=True, text=True)
    job = re.search(r"^\d+", answer.stdout, re.MULTILINE)
    if answer.returncode or not job:
        reason = " ".join(answer.stderr.split())
        raise EngineError(f"Slurm refused {draft}: {reason}. Check the `slurm` settings.")
    stem = f"{_plain(name)}-{job[0]}"
    return Submission(job[0], Path(draft).rename(logs / f"{stem}.sbatch"), logs / f"{stem}.log")


def _plain(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]", "_", name)[:64]


def _quoted(value: str) -> str:
    """For sbatch's own parser, which is no shell."""
    return value if re.fullmatch(r"[\w@%+=:,./-]+", value) else f'"{value}"'
