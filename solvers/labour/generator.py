"""Random projects in the image of the BASF plant."""

from itertools import pairwise

import numpy as np

from solvers.jobs import Array
from solvers.labour.files import read_project
from solvers.labour.project import Project, refuse_size
from solvers.options import Seed, generator, whole_number

_WORKERS = 18
_CREWS = (2, 3, 6, 12)
_CREW_ODDS = (0.35, 0.2, 0.3, 0.15)
_LONGEST_TASK = 3
_LINKED = 0.5


def basf_project(
    orders: int, workers: int = _WORKERS, most_jobs: int = 8, longest: int = 10, rng: Seed = None
) -> Project:
    """Draw `orders` chains of identical jobs, whose need for workers changes from task to task.

    An order has from half of `most_jobs` to all of them, and they last from half of `longest` to all of it.
    A task takes 1 to 3 time units and 2, 3, 6 or 12 workers. With even odds an order is fed by an earlier
    one: each of its jobs then waits for a proportional share of that order's jobs.
    """
    orders, workers = whole_number("orders", orders), whole_number("workers", workers, least=max(_CREWS))
    most_jobs, longest = whole_number("most_jobs", most_jobs), whole_number("longest", longest)
    refuse_size(orders * most_jobs, orders * most_jobs * longest, 1)
    draw = generator(rng)
    chains: list[range] = []
    demand: list[Array] = []
    precedence: list[tuple[int, int]] = []
    for _ in range(orders):
        count, duration = (int(draw.integers((most + 1) // 2, most + 1)) for most in (most_jobs, longest))
        crews = draw.choice(_CREWS, duration, p=_CREW_ODDS)
        profile = np.repeat(crews, draw.integers(1, _LONGEST_TASK + 1, duration))[:duration]
        chain = range(len(demand), len(demand) + count)
        demand += [profile] * count
        precedence += pairwise(chain)
        if chains and draw.random() < _LINKED:
            feeder = chains[draw.integers(len(chains))]
            precedence += [(feeder[((i + 1) * len(feeder) - 1) // count], job) for i, job in enumerate(chain)]
        chains.append(chain)
    return Project(list(map(len, demand)), demand, workers, precedence)


def study_project(
    file: str | None = None, workers: int | None = None, orders: int = 6, rng: Seed = None
) -> Project:
    """The project in `file`, or else a drawn one of `orders` orders: one input for both kinds of study."""
    if file is not None:
        return read_project(file, workers)
    return basf_project(orders, _WORKERS if workers is None else workers, rng=rng)
