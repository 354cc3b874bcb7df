"""The four orderings of Savelsbergh, Uma and Wein's Table 7.

Each method takes the `relaxation` that `x_lp` returned for the same project, or solves it, and reports its
bound. With `improved`, every candidate goes through local improvement before the best one is chosen.
"""

from collections.abc import Callable, Iterable

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array
from solvers.labour.builder import as_schedule, build, makespan
from solvers.labour.improvement import descend
from solvers.labour.network import network, ordered_by
from solvers.labour.project import Project
from solvers.labour.relaxation import Relaxation, x_lp
from solvers.options import Seed, fraction, generator, switch, whole_number
from solvers.schedule import Schedule


def by_completion(jobs: Project, relaxation: Relaxation | None = None, improved: bool = False) -> Schedule:
    """Order by the LP's mean completion times: no guarantee, but the LP's bound."""
    return _best(jobs, relaxation, improved, lambda lp: [lp.completion])


def fixed_alpha(
    jobs: Project, relaxation: Relaxation | None = None, improved: bool = False, alpha: float = 0.5
) -> Schedule:
    """Order by when the LP has completed `alpha` of each job: no guarantee, but the LP's bound."""
    alpha = fraction("alpha", alpha)
    return _best(jobs, relaxation, improved, lambda lp: [_alpha_points(lp, alpha)])


def best_alpha(jobs: Project, relaxation: Relaxation | None = None, improved: bool = False) -> Schedule:
    """The best of all alphas: never longer than `fixed_alpha`, with the LP's bound."""
    return _best(jobs, relaxation, improved, lambda lp: (_alpha_points(lp, a) for a in np.unique(lp.started)))


def random_alpha_j(
    jobs: Project,
    relaxation: Relaxation | None = None,
    improved: bool = False,
    k: int = 100,
    rng: Seed = None,
) -> Schedule:
    """The best of k tries with a uniform alpha for each job: no guarantee, but the LP's bound."""
    tries, draw = range(whole_number("k", k)), generator(rng)
    return _best(
        jobs, relaxation, improved, lambda lp: (_alpha_points(lp, draw.random((len(jobs), 1))) for _ in tries)
    )


def _alpha_points(lp: Relaxation, alpha: float | Array) -> Array:
    """At alpha 0, the end of a job's first piece."""
    return ((lp.started < alpha) | (lp.started == 0)).sum(axis=1) + lp.jobs.duration


def _best(
    project: Project, lp: Relaxation | None, improved: bool, keys: Callable[[Relaxation], Iterable[Array]]
) -> Schedule:
    net = network(project)
    improved = switch("improved", improved)
    if lp is None:
        lp = x_lp(project)
    elif not isinstance(lp, Relaxation) or lp.jobs != project:
        raise DataError("relaxation must be what labour.x_lp returned for this project. Or leave it out.")
    bound, seen, best = int(lp.bound), set(), None
    for key in keys(lp):
        start = build(net, ordered_by(net, key))
        if start.tobytes() in seen:
            continue
        seen.add(start.tobytes())
        if improved:
            start = descend(net, start, bound)
        if best is None or makespan(net, start) < makespan(net, best):
            best = start
        if makespan(net, best) == bound:
            break
    assert best is not None
    return as_schedule(net, best, bound)
