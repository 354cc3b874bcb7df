"""A Ray worker node in a Slurm job step. It runs until its input closes, or Slurm ends it."""

import sys

from sweep.engines.cpus import available_cpus
from sweep.engines.on_ray import internals
from sweep.engines.on_ray.local import environment, node_variables, scratch_folder, store_bytes


def serve(address: str) -> None:
    cpus = available_cpus()
    with environment(node_variables(loopback=False)), scratch_folder() as scratch:
        with internals.lean_node(loopback=False, runtime_envs=True):
            node = internals.start_worker_node(address, cpus, scratch, store_bytes(cpus, loopback=False))
        try:
            sys.stdin.read()
        finally:
            node.kill_all_processes(check_alive=False, allow_graceful=True, wait=True)


if __name__ == "__main__":
    serve(sys.argv[1])
