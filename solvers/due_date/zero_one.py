"""The 0-1 form (Diamond, section 2.4): a schedule is fixed by saying which jobs are late.

Each side of the due date runs outward by rising p / w. Two jobs on one side then cost the inner job's
time times the outer job's weight, and a late job also pays for its own time.
"""

import math
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from solvers.errors import DataError
from solvers.jobs import Array, Jobs, require
from solvers.schedule import Schedule, on_one_machine

_LARGEST_MATRIX = 10_000


def quadratic_form(jobs: Jobs) -> tuple[Array, float]:
    """The problem as a 0-1 quadratic program: an upper triangular matrix S, and a constant.

    With x[j] = 1 where job j is late, `x @ S @ x + constant` is the objective of `v_shaped(jobs, x)`.
    """
    require(jobs, "due_date.quadratic_form", "weight")
    if len(jobs) > _LARGEST_MATRIX:
        raise DataError(
            f"quadratic_form builds a dense matrix for up to {_LARGEST_MATRIX:,} jobs, not {len(jobs):,}. "
            "Use anneal or local_search, which need no matrix."
        )
    products = np.outer(jobs.processing, jobs.weight)
    pairs = np.minimum(products, products.T)
    matrix = np.triu(pairs, 1)
    constant = matrix.sum().item()
    matrix *= 2
    np.fill_diagonal(matrix, 2 * pairs.diagonal() - pairs.sum(axis=1))
    return matrix, constant


def v_shaped(jobs: Jobs, late: ArrayLike | None = None) -> Schedule:
    """The best schedule in which the jobs marked in `late` follow the due date. By default none does."""
    require(jobs, "due_date.v_shaped", "weight")
    try:
        marks = np.zeros(len(jobs), bool) if late is None else np.asarray(late)
    except ValueError:
        marks = np.asarray(None)
    if marks.shape != (len(jobs),) or marks.dtype.kind not in "biuf" or not np.isin(marks, (0, 1)).all():
        raise DataError(f"late must hold a 0 or a 1 for each of the {len(jobs)} jobs.")
    order = outward_order(jobs.processing, jobs.weight)
    return build(jobs, order, marks[order].astype(bool))


def outward_order(processing: Array, weight: Array) -> Array:
    """The jobs by rising p / w, with weightless jobs last and ties by index."""
    integers = processing.dtype.kind == weight.dtype.kind == "i"
    if integers and int(processing.max()) * int(weight.max()) >= 2**52:
        # From here on, two different ratios may round to one float.
        pairs = zip(processing.tolist(), weight.tolist(), strict=True)
        fractions = [Fraction(p, w) if w else math.inf for p, w in pairs]
        return np.array(sorted(range(len(fractions)), key=fractions.__getitem__))
    with np.errstate(over="ignore"):
        ratios = np.divide(processing, weight, out=np.full(len(weight), np.inf), where=weight > 0)
    return np.argsort(ratios, kind="stable")


def build(jobs: Jobs, order: Array, late: Array, bound: float | None = None) -> Schedule:
    """The schedule, from time 0, in which `order[i]` is late where `late[i]` is true."""
    early = order[~late][::-1]
    sequence = np.concatenate((early, order[late]))
    clock = np.concatenate(([0], np.cumsum(jobs.processing[sequence])))
    due_date = clock[len(early)].item()
    start = np.empty_like(jobs.processing)
    start[sequence] = clock[:-1]
    objective = (jobs.weight[sequence] * np.abs(clock[1:] - due_date)).sum().item()
    return on_one_machine("due_date", start, objective, bound, due_date)
