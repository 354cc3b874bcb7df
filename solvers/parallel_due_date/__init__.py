"""Identical machines and a common due date, with penalties on idling, the date, earliness and tardiness."""

from solvers.parallel_due_date.generators import diamond_jobs
from solvers.parallel_due_date.labels import position_labels

__all__ = ["diamond_jobs", "position_labels"]
