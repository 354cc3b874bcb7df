"""What a manifest records about a run's config, software and machine."""

import functools
import os
import platform
import socket
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sweep.code.distributions import version_of
from sweep.config.config import Config
from sweep.store.folder import Folder, without_credentials
from sweep.store.manifest import Run
from sweep.version import __version__

_PAIRS = "_pairs_"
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


def plain_config(written: dict[str, Any]) -> dict[str, Any]:
    """The study as JSON data, with functions by name."""
    config: dict[str, Any] = _plain(written)
    # A cluster's environment variables often hold credentials.
    if variables := (config.get("runtime_env") or {}).get("env_vars"):
        config["runtime_env"]["env_vars"] = dict.fromkeys(variables, "...")
    if config["out"]:
        config["out"] = without_credentials(config["out"])
    return config


def restored(config: Any) -> Any:
    """A recorded config, with the keys that JSON could not hold."""
    if isinstance(config, dict):
        pairs = config.get(_PAIRS, config.items())
        return {tuple(key) if isinstance(key, list) else key: restored(value) for key, value in pairs}
    if config == "sweep.external.command":  # Its name in the manifests of 0.1.0.
        return "sweep.command"
    return [restored(item) for item in config] if isinstance(config, list) else config


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, range):
        return {"range": [value.start, value.stop, value.step]}
    if isinstance(value, Mapping) and not all(isinstance(key, str) for key in value):
        return {_PAIRS: _plain(list(value.items()))}
    if isinstance(value, Mapping):
        plain = {str(key): _plain(item) for key, item in value.items()}
        target = plain.get("_target_")
        return target | plain | {"_target_": target["_target_"]} if isinstance(target, dict) else plain
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    if isinstance(value, functools.partial) and not value.args:
        return _plain({"_target_": value.func, "_partial_": True, **value.keywords})
    if hasattr(value, "fixed_keys"):
        return _plain({"_target_": "sweep.command", **value.fixed_keys})
    if hasattr(value, "__qualname__"):
        return {"_target_": f"{value.__module__}.{value.__qualname__}", "_partial_": True}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return _plain(value.tolist()) if hasattr(value, "tolist") and not isinstance(value, type) else repr(value)


def recorded_folders(folders: Sequence[Path], out: Folder) -> list[list[str]]:
    base = out.local_path("")
    return [[os.path.relpath(folder, base) if base else str(folder), str(folder)] for folder in folders]
