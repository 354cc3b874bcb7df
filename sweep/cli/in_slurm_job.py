"""The program of a Slurm job: it starts Ray on all nodes, runs the study, and requeues if time runs out."""

import os
import signal
import sys

from sweep.cli.arguments import Arguments
from sweep.cli.main import exit_status, main
from sweep.cluster.allocation import ray_on_all_nodes, requeue

_INTERRUPTED = 130


def run_job(words: list[str]) -> int:
    warned: list[bool] = []

    def stop(*signal_and_frame: object) -> None:
        if not warned:
            warned.append(True)
            print("The time limit is near.", file=sys.stderr, flush=True)
            signal.raise_signal(signal.SIGINT)

    def run() -> int:
        with ray_on_all_nodes():
            return main(["run", *words])

    os.environ.pop("RAY_ADDRESS", None)  # sbatch passes on the submitter's environment.
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A batch job may start with it ignored.
    signal.signal(signal.SIGUSR1, stop)
    status = exit_status(run)
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)
    if warned and status == _INTERRUPTED:
        requeue(Arguments("run", words, frozenset()).config().location)
    return status


if __name__ == "__main__":
    sys.exit(run_job(sys.argv[1:]))
