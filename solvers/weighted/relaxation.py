"""What a relaxation hands to the rounding methods."""

from dataclasses import dataclass, field

from solvers.jobs import Array
from solvers.schedule import Bound
from solvers.weighted.instance import Instance


@dataclass(frozen=True, eq=False)
class Relaxation(Bound):
    """A lower bound, and the fractional schedule of `instance` behind it.

    `completion` holds the time that it suggests for each job. Its pieces are listed by their ends: at
    `piece_end[i]`, the fraction `piece_done[i]` of job `piece_job[i]` is complete.
    """

    completion: Array
    piece_job: Array
    piece_end: Array
    piece_done: Array
    instance: Instance = field(repr=False)
