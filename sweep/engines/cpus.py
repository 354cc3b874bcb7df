"""How many cores this process may really use, and of what kind."""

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
