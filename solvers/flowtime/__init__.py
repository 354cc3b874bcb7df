"""One machine with release dates, minimising total flow time: 1 | r_j | sum (C_j - r_j)."""

from solvers.flowtime.guo import guo_jobs
from solvers.flowtime.preemptive import mpsw, srpt

__all__ = ["guo_jobs", "mpsw", "srpt"]
