"""Projects with precedences and renewable resources whose use varies over a job, minimising the makespan."""

from solvers.labour.files import read_project
from solvers.labour.generator import basf_project, study_project
from solvers.labour.improvement import improve
from solvers.labour.orderings import best_alpha, by_completion, fixed_alpha, random_alpha_j
from solvers.labour.project import Project
from solvers.labour.relaxation import x_lp
from solvers.labour.search import solve

__all__ = [
    "Project",
    "basf_project",
    "best_alpha",
    "by_completion",
    "fixed_alpha",
    "improve",
    "random_alpha_j",
    "read_project",
    "solve",
    "study_project",
    "x_lp",
]
