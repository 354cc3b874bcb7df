"""Identical machines and priority classes, minimising completion times."""

from solvers.priority.generators import two_class_jobs
from solvers.priority.listing import hierarchical
from solvers.priority.two_classes import two_class

__all__ = ["hierarchical", "two_class", "two_class_jobs"]
