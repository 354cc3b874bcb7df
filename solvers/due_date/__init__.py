"""One machine and a common due date of our choosing, minimising the sum of w |C - d|."""

from solvers.due_date.annealing import anneal
from solvers.due_date.dynamic import approximate_dp, exact
from solvers.due_date.generators import diamond_jobs
from solvers.due_date.rules import kanet, local_search
from solvers.due_date.zero_one import quadratic_form, v_shaped

__all__ = [
    "anneal",
    "approximate_dp",
    "diamond_jobs",
    "exact",
    "kanet",
    "local_search",
    "quadratic_form",
    "v_shaped",
]
