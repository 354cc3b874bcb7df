"""How much of this machine a run may really use, and what kind of machine it is."""

import math
import os
import platform
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from sweep.store.manifest import Machine


def available_cpus(root: Path = Path("/")) -> int:
    """The least of the CPU affinity, the cgroup quotas and Slurm's allotment."""
    affinity = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    slurm = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return max(1, min(affinity, *_cgroup_quotas(root), int(slurm) if slurm.isdigit() else affinity))


def this_machine() -> Machine:
    import psutil

    model = platform.processor() or platform.machine()
    with suppress(OSError, TypeError):
        model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)[1]  # type: ignore[index]
    return Machine(model, available_cpus(), psutil.virtual_memory().total, workers=1)


def _cgroup_quotas(root: Path) -> Iterator[int]:
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            # Version 2 names no controller. A quota on any ancestor binds too.
            limits_cpu = not controllers or "cpu" in controllers.split(",")
            for group in (Path(path), *Path(path).parents) if limits_cpu else ():
                folder = root / "sys/fs/cgroup" / controllers / group.relative_to("/")
                files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
                with suppress(OSError, ValueError):  # No such file, or "max".
                    quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                    if quota > 0:
                        yield math.ceil(quota / period)


def allotted() -> dict[str, int]:
    """The memory and GPUs that Slurm gave this job on this node, which Ray would not see by itself."""
    names = ("MEM_PER_NODE", "MEM_PER_CPU", "GPUS_ON_NODE")
    whole, each, gpus = (
        int(x) if (x := os.environ.get(f"SLURM_{name}", "")).isdigit() else 0 for name in names
    )
    amounts = {"memory": (whole or each * available_cpus()) * 2**20, "GPU": gpus}
    return {name: amount for name, amount in amounts.items() if amount}
