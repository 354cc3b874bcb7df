"""What a manifest records about a run's software and machine."""

import os
import platform
import socket
import subprocess
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path

from sweep.code.distributions import version_of
from sweep.config.config import Config
from sweep.store.folder import Folder
from sweep.store.manifest import Run
from sweep.version import __version__

_PACKAGES = ("ray", "hydra-core", "numpy", "numba", "polars", "pyarrow", "scipy", "highspy")


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def new_run(number: int, config: Config, reached: Iterable[str]) -> Run:
    versions = {name: version_of(name) for name in (*_PACKAGES, *sorted(reached))}
    return Run(
        number,
        now(),
        config.engine,
        python=platform.python_version(),
        platform=f"{platform.system()} {platform.release()} {platform.machine()}",
        packages={"solver-sweep": __version__} | {name: found for name, found in versions.items() if found},
        git_commit=_git_commit(config.folders[0]),
        hosts=[socket.gethostname()],
    )


def _git_commit(project: Path) -> str | None:
    command = ["git", "--no-optional-locks", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        found = subprocess.run(command, cwd=project, capture_output=True, text=True, timeout=5)
    except (OSError, subprocess.TimeoutExpired):
        return None
    return found.stdout.strip() or None


def recorded_folders(folders: Sequence[Path], out: Folder) -> list[list[str]]:
    base = out.local_path("")
    return [[os.path.relpath(folder, base) if base else str(folder), str(folder)] for folder in folders]
