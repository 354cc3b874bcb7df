"""One machine with release dates, minimising total weighted flow time: 1 | r_j | sum w_j (C_j - r_j)."""

from solvers.weighted.branch_and_bound import exact
from solvers.weighted.greedy import swpt
from solvers.weighted.local_search import improve
from solvers.weighted.rounding import (
    best_alpha,
    by_completion,
    fixed_alpha,
    k_best_alpha,
    random_alpha,
    random_alpha_j,
    relax,
)
from solvers.weighted.savelsbergh import savelsbergh_jobs
from solvers.weighted.splitting import bpp2, y_lp
from solvers.weighted.time_indexed import x_lp

__all__ = [
    "best_alpha",
    "bpp2",
    "by_completion",
    "exact",
    "fixed_alpha",
    "improve",
    "k_best_alpha",
    "random_alpha",
    "random_alpha_j",
    "relax",
    "savelsbergh_jobs",
    "swpt",
    "x_lp",
    "y_lp",
]
