"""One machine with release dates, minimising total flow time: 1 | r_j | sum (C_j - r_j)."""

from solvers.flowtime.decomposition import exact
from solvers.flowtime.dispatch import ect, est, spt
from solvers.flowtime.generators import chu_jobs, deogun_jobs, ksa_jobs
from solvers.flowtime.guo import guo_jobs
from solvers.flowtime.ksa import ksa1, ksa2, ksa_spt
from solvers.flowtime.preemptive import mpsw, srpt
from solvers.flowtime.tree import deogun, spt_branch_and_bound

__all__ = [
    "chu_jobs",
    "deogun",
    "deogun_jobs",
    "ect",
    "est",
    "exact",
    "guo_jobs",
    "ksa1",
    "ksa2",
    "ksa_jobs",
    "ksa_spt",
    "mpsw",
    "spt",
    "spt_branch_and_bound",
    "srpt",
]
