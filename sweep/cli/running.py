"""The `run` command."""

from sweep.api import run_config
from sweep.cli.arguments import Arguments
from sweep.config.config import Config


def main(arguments: Arguments) -> int:
    return status_of_run(arguments.config())


def status_of_run(config: Config) -> int:
    state, failed = run_config(config)
    return 130 if state == "interrupted" else 1 if failed else 0
