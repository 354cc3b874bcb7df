"""One machine with a due date for each job, minimising total weighted tardiness: 1 | r_j | sum w_j T_j."""

from solvers.tardiness.instances import potts_jobs, read_orlib
from solvers.tardiness.rules import atc, edd
from solvers.tardiness.searches import exact, local_search

__all__ = ["atc", "edd", "exact", "local_search", "potts_jobs", "read_orlib"]
