"""Starting a private Ray on this machine, and leaving nothing of it behind."""

import logging
import os
import secrets
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from unittest import mock

import psutil

from sweep.errors import EngineError, first_line

# Ray reads the token once in each process, so a later Ray in this one must have the same.
_TOKEN = secrets.token_hex(32)

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Or `uv run` would build an environment for the workers.
}
_LOCAL = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Listen on loopback, on Linux too.
    "RAY_AUTH_MODE": "token",
    "RAY_memory_monitor_refresh_ms": "0",  # It would kill a supervisor in place of the call at fault.
}
# None is needed, and the API server asks cloud metadata addresses even with usage statistics off.
_SERVICES_LEFT_OUT = ("start_api_server", "start_monitor", "start_log_monitor")
# Ray's socket paths add about 70 characters, and may have 107.
_LONGEST_TEMP_DIR = 20


@contextmanager
def local_ray(cpus: int) -> Iterator[None]:
    token = (
        {} if {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys() else {"RAY_AUTH_TOKEN": _TOKEN}
    )
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMP_DIR
    with ExitStack() as stack:
        stack.enter_context(environment(QUIET | _LOCAL | token))
        scratch = tempfile.mkdtemp(prefix="ray-", dir=None if short else "/tmp")
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        stack.callback(_shut_down)
        try:
            _start(cpus, scratch)
        except Exception as error:
            raise EngineError(
                f"Ray did not start: {first_line(error)} To run without it, add engine=inline."
            ) from error
        yield


def is_running() -> bool:
    """False once a service of the local Ray has died."""
    node = _own_node()
    return node is None or node.remaining_processes_alive()


@contextmanager
def environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in variables}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None) if value is None else os.environ.update({name: value})


def connect(**options: Any) -> None:
    """`ray.init`, without its messages and its SIGTERM handler."""
    import ray

    with mock.patch("ray._private.utils.set_sigterm_handler"), warnings.catch_warnings(action="ignore"):
        ray.init(log_to_driver=False, logging_level=logging.CRITICAL, **options)


def _start(cpus: int, scratch: str) -> None:
    from ray._private.node import Node

    with ExitStack() as stack:
        # The variable comes too late if the user has imported Ray already.
        stack.enter_context(mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False))
        for service in _SERVICES_LEFT_OUT:
            stack.enter_context(mock.patch.object(Node, service))
        connect(
            address="local",  # Never another Ray that happens to run here.
            num_cpus=cpus,
            include_dashboard=False,
            object_store_memory=2**27 + cpus * 2**24,
            _temp_dir=scratch,
            _system_config={"enable_metrics_collection": False},  # Its exporter listens on all interfaces.
        )


def _own_node() -> Any:
    from ray._private import worker

    return worker._global_node


def _shut_down() -> None:
    import ray

    started: list[psutil.Process] = []
    for infos in getattr(_own_node(), "all_processes", {}).values():
        for info in infos:
            with suppress(psutil.Error):
                service = psutil.Process(info.process.pid)
                started += [service, *service.children(recursive=True)]
    ray.shutdown()
    # Ray returns while its agents and workers are still on their way out.
    for process in started:
        with suppress(psutil.Error):
            process.kill()
