"""Optimal schedules: split the jobs where the machine falls idle, and search each block."""

import math
import time
from functools import cache
from typing import NamedTuple

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array, Jobs
from solvers.options import Progress, no_progress, seconds
from solvers.schedule import SearchedSchedule
from solvers.sequence import start_times
from solvers.sublimation import lateness
from solvers.sublimation.moves import Dated
from solvers.sublimation.search import Interlude, Limits, Outcome
from solvers.weighted.alpha import grid_orders
from solvers.weighted.dispatch import densest_first, split_jobs
from solvers.weighted.instance import Instance, as_instance, as_schedule, by_release, cheapest, cost
from solvers.weighted.local_search import descend
from solvers.weighted.memo import Memo, empty_memo
from solvers.weighted.search import Tree, advance, least_open_bound, root
from solvers.weighted.splitting import bpp2

MOST_JOBS = 1000

# Short exchanges find a first schedule that is nearly as good as long ones would.
_REACH = 12

# The search looks at the clock, and Python at Ctrl-C, after this many steps: some milliseconds.
_WORK_PER_CALL = 2_000_000
# The tree and the sublimation engine take turns: calls, arcs, calls, and then the engine to its end. Each of
# the two wins on some blocks, and the engine leaves the tree a better schedule and a second bound.
_FIRST_CALLS, _FIRST_ARCS, _GUIDED_CALLS = 100, 2e7, 2500


class _Block(NamedTuple):
    """A sequence for some of the jobs, as if the others did not exist."""

    order: Array
    length: float
    bound: float
    proved: bool
    nodes: int


def exact(jobs: Jobs, time_limit: float | None = None, progress: Progress = no_progress) -> SearchedSchedule:
    """Branch and bound, then successive sublimation where that is slow: optimal, for up to 1,000 jobs.

    After `time_limit` seconds it returns its best schedule and bound, with `optimal` false. `nodes` counts
    the partial sequences that it expanded, and the nodes of its largest relaxations.
    """
    instance, job_at = by_release(as_instance(jobs, "exact"))
    limit = seconds(time_limit)
    if len(jobs) > MOST_JOBS:
        raise DataError(f"weighted.exact takes up to {MOST_JOBS:,} jobs, not {len(jobs):,}. Use improve.")
    _compile()
    deadline = time.monotonic() + limit
    relaxation = bpp2(jobs)
    position = np.argsort(job_at)
    starts = [densest_first(instance), *(position[order] for order in grid_orders(relaxation, 4))]
    guess = cheapest(instance, (descend(instance, order, _REACH, True, deadline) for order in starts))
    whole = jobs.processing.dtype.kind == jobs.weight.dtype.kind == "i"
    progress(objective=as_schedule(jobs, job_at[guess]).objective, bound=relaxation.bound)
    blocks, nodes = _solve_blocks(instance, guess, whole, deadline)
    order = np.concatenate([block.order for block in blocks])
    if all(block.proved for block in blocks):
        # Proved blocks never overlap, so the schedule's own cost is the bound.
        best = as_schedule(jobs, job_at[order], math.inf)
    else:
        bound = max(relaxation.bound, sum(block.bound for block in blocks))
        best = as_schedule(jobs, job_at[cheapest(instance, [order, guess])], bound)
    progress(objective=best.objective, bound=best.bound)
    return SearchedSchedule(
        best.start,
        best.machine,
        best.objective,
        nodes=nodes,
        bound=best.bound,
        optimal=best.optimal,
        problem="weighted",
    )


def _solve_blocks(instance: Instance, guess: Array, whole: bool, deadline: float) -> tuple[list[_Block], int]:
    """Solve each busy period alone. If its sequence runs into later ones, solve them again together."""
    n, release = len(guess), instance.release
    busy_until = start_times(np.arange(n), instance.processing, release)[0] + instance.processing
    cuts = np.append(1 + np.flatnonzero(busy_until[:-1] <= release[1:]), n)
    blocks: list[_Block] = []
    first = last = nodes = 0
    while first < n:
        stop = int(cuts[np.searchsorted(cuts, last, side="right")]) if time.monotonic() < deadline else n
        part = instance.take(slice(first, stop))
        part = part._replace(release=part.release - release[first])
        block = _solve(part, guess[(first <= guess) & (guess < stop)] - first, whole, deadline)
        nodes += block.nodes
        end = release[first] + block.length
        if stop == n or end <= release[stop] or not block.proved:
            blocks.append(block._replace(order=block.order + first))
            first = last = stop
        else:
            last = int(np.searchsorted(release, end)) - 1
    return blocks, nodes


def _solve(instance: Instance, guess: Array, whole: bool, deadline: float) -> _Block:
    walk, dated = _Walk(instance, guess, whole, deadline), Dated(*instance, instance.release)

    def guided(found: Outcome, calls: float = _GUIDED_CALLS) -> tuple[Array, bool]:
        walk.start_from(found, lateness.in_ticks(dated)[2])
        walk.go(calls)
        return walk.best.copy(), walk.is_over

    walk.go(_FIRST_CALLS)
    if not walk.is_over and time.monotonic() < deadline and lateness.fits(dated):
        found = lateness.solve(dated, walk.best, Limits(deadline), interlude=Interlude(_FIRST_ARCS, guided))
        walk.nodes += found.nodes
        guided(found, 0)
    walk.go(math.inf)
    ends = start_times(walk.best, instance.processing, instance.release)[0] + instance.processing
    return _Block(walk.best, ends.max(), walk.upper if walk.is_over else walk.bound, walk.is_over, walk.nodes)


class _Walk:
    """The tree search of one block, with its best sequence and bound so far."""

    _tree: Tree
    _memo: Memo
    _depth: int

    def __init__(self, instance: Instance, guess: Array, whole: bool, deadline: float) -> None:
        self._instance, self._deadline, noise = instance, deadline, instance.rounding_error()
        self.best, self.nodes = descend(instance, guess, _REACH, True, deadline), 0
        self.upper, self.bound = cost(instance, self.best), split_jobs(instance, True)[0]
        # Whole costs differ by 1 or more, so a bound that comes closer than that settles a node.
        self._margin = max(noise, 1 - len(guess) * noise) if whole else noise
        self._restart(proved=self.bound >= self.upper - self._margin)

    @property
    def is_over(self) -> bool:
        return self._depth < 0

    def go(self, calls: float) -> None:
        while not self.is_over and calls > 0 and time.monotonic() < self._deadline:
            state = self._tree, self._memo, self._depth, self.best, self.upper, self._margin
            self._depth, self.upper, more = advance(self._instance, *state, _WORK_PER_CALL)
            self.bound = max(self.bound, min(self.upper, least_open_bound(self._tree, self._depth)))
            self.nodes, calls = self.nodes + more, calls - 1

    def start_from(self, found: Outcome, unit: int) -> None:
        """With a new tree, since the first choices of the old one were made blindly."""
        self.best[:], self.upper = found.order, cost(self._instance, found.order)
        self.bound = max(self.bound, found.bound)
        self._restart(found.proved)
        if found.guide and not found.proved:
            self._tree = self._tree._replace(**found.guide._asdict(), unit=float(unit))

    def _restart(self, proved: bool) -> None:
        self._depth = -1 if proved else 0
        if not proved:
            self._tree, self._memo = root(len(self.best)), empty_memo(len(self.best))


@cache
def _compile() -> None:
    """Load every kernel that runs against the clock."""
    lateness.compile_kernels()
    jobs = Jobs(processing=[4, 1], release=[0, 2], weight=[1, 2])
    instance, _ = by_release(as_instance(jobs, "exact"))
    order = cheapest(instance, [densest_first(instance), *grid_orders(bpp2(jobs), 1)])
    _solve(instance, order, False, math.inf)
    advance(instance, root(2), empty_memo(2), 0, order, math.inf, 0.0, _WORK_PER_CALL)
