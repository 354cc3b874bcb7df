"""Inside a Slurm job: starting Ray on all its nodes, and requeueing it."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from sweep.engines.cpus import available_cpus
from sweep.store.opening import open_folder

_MOST_FRUITLESS_RUNS = 3


@contextmanager
def ray_on_all_nodes() -> Iterator[None]:
    """One node needs nothing here: the run starts its private Ray, as it does on a laptop."""
    others = int(os.environ.get("SLURM_JOB_NUM_NODES", "1")) - 1
    with ExitStack() as stack:
        if others:
            from sweep.engines.on_ray.local import local_ray

            stack.enter_context(local_ray(available_cpus(), loopback=False))
            stack.enter_context(_worker_nodes(others))
        yield


@contextmanager
def _worker_nodes(count: int) -> Iterator[None]:
    import ray

    step = ["srun", f"--nodes={count}", f"--ntasks={count}", f"--exclude={os.environ['SLURMD_NODENAME']}"]
    step += ["--export=ALL", "--kill-on-bad-exit=0", "--wait=0", "--no-kill", "--quiet"]
    if cpus := os.environ.get("SLURM_CPUS_PER_TASK"):  # Some releases of srun do not inherit it.
        step.append(f"--cpus-per-task={cpus}")
    # The token goes in the environment, where other users cannot read it.
    program = [sys.executable, "-m", "sweep.cli.in_slurm_step", ray.get_runtime_context().gcs_address]
    with subprocess.Popen([*step, *program], stdin=subprocess.PIPE) as srun:
        try:
            yield
        finally:
            try:
                srun.communicate(timeout=15)  # The nodes stop when their input closes.
            except subprocess.TimeoutExpired:
                srun.terminate()


def requeue(location: str) -> None:
    from sweep.store.manifest import find_manifest

    manifest = find_manifest(open_folder(location))
    latest = manifest.runs[-_MOST_FRUITLESS_RUNS:] if manifest else []
    restarts = int(os.environ.get("SLURM_RESTART_COUNT", "0"))
    if restarts >= _MOST_FRUITLESS_RUNS - 1 and not any(run.computed for run in latest):
        print(
            f"error: {_MOST_FRUITLESS_RUNS} allocations in a row finished no task, so the job ends here. "
            "Raise `slurm.time` above the length of one task, or set `limits.seconds`.",
            file=sys.stderr,
        )
        return
    print("Requeueing to run the rest.", file=sys.stderr, flush=True)
    with suppress(OSError):
        if subprocess.run(["scontrol", "requeue", os.environ["SLURM_JOB_ID"]]).returncode == 0:
            return
    print("error: Slurm did not requeue the job. Submit it again to run the rest.", file=sys.stderr)


if __name__ == "__main__":  # The sbatch scripts of 0.1.0 start here.
    os.execv(sys.executable, [sys.executable, "-m", "sweep.cli.in_slurm_job", *sys.argv[1:]])
