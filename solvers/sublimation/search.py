"""The three stages: prices on the nodes, prices on the arcs, and putting the constraints back."""

import itertools
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from solvers.jobs import Array
from solvers.options import Progress, no_progress
from solvers.sequence import start_times
from solvers.sublimation import graph as graphs
from solvers.sublimation import nodes as plain
from solvers.sublimation.graph import Graph
from solvers.sublimation.prices import Ascent, from_schedule

MEMORY = 2**31
# At their peaks, with the copies that a step makes.
_BYTES_PER_CELL, _BYTES_PER_NODE, _BYTES_PER_ARC = 100, 200, 20
# Prices are settled once a stint of steps closes less than this share of the gap.
_STINT, _LEAST_GAIN, _PATIENCE = 30, 0.01, 3
_WORTH_A_CEILING = 200_000  # arcs
_CEILING_STEP = 0.3  # of the first gap
_REPRICE_EVERY = 4  # jobs that are put back


@dataclass(frozen=True)
class Problem:
    """Times are whole, and the first release is at 0. `costs[j, t]` is what job j costs if it ends at t.

    Ties between neighbours go by the jobs' numbers, which should follow a good order. `improve` takes an
    order of the jobs, and whether to be thorough, and returns an order that may be better.
    """

    processing: Array
    release: Array
    costs: Array
    improve: Callable[[Array, bool], Array]


@dataclass(frozen=True)
class Limits:
    deadline: float = math.inf
    memory: float = MEMORY


class Guide(NamedTuple):
    """A bound for other searches. Once job j has ended at t, the jobs that are left cost at least
    `rest[j, t]` plus their `prices`, in any schedule that beats the best one.
    """

    prices: Array
    rest: Array


@dataclass(frozen=True)
class Outcome:
    order: Array
    bound: float
    proved: bool
    nodes: int  # the most that one relaxation had
    guide: Guide | None


@dataclass(frozen=True)
class Interlude:
    """Another search, which gets one turn once the last stage's graphs have had so many `arcs` in all.

    It takes what is known so far, and returns its best order and whether it has proved that.
    """

    arcs: float
    search: Callable[[Outcome], tuple[Array, bool]]


def horizon_of(processing: Array, release: Array) -> int:
    return int(release.max() + processing.sum())


def fits(processing: Array, release: Array, memory: float) -> bool:
    return len(processing) * (horizon_of(processing, release) + 1) * _BYTES_PER_CELL <= memory


def solve(
    problem: Problem,
    order: Array,
    limits: Limits,
    report: Progress = no_progress,
    interlude: Interlude | None = None,
) -> Outcome:
    """From a good `order`, until it is proved best or a limit is reached."""
    search = _Search(problem, order, limits, report, interlude)
    with suppress(_Stop):
        search.run()
    return search.outcome


class _Stop(Exception):
    pass


class _NoneWithin(Exception):
    """No schedule costs as little as the ceiling."""


class _Search:
    def __init__(
        self, problem: Problem, order: Array, limits: Limits, report: Progress, interlude: Interlude | None
    ) -> None:
        self._problem, self._deadline, self._report = problem, limits.deadline, report
        self._memory, self._n = limits.memory - 2 * problem.costs.nbytes, len(order)
        self._noise = 1e-11 * float(problem.costs[:, -1].sum())  # Sums of prices are rounded.
        self._is_whole = bool((problem.costs % 1 == 0).all()) and self._noise < 0.25
        self.order, self.upper, self.nodes = order, self._cost(order), 0
        self.bound = float(problem.costs[np.arange(self._n), problem.release + problem.processing].sum())
        self._ceiling = math.inf
        self.guide: Guide | None = None
        self._interlude, self._arcs = interlude, 0
        self._tried: set[bytes] = set()

    @property
    def cutoff(self) -> float:
        """A path that costs more cannot beat the best schedule."""
        return self.upper - 1 + self._noise if self._is_whole else self.upper - self._noise

    @property
    def whole_bound(self) -> float:
        return min(self.upper, math.ceil(self.bound - self._noise) if self._is_whole else self.bound)

    @property
    def outcome(self) -> Outcome:
        proved = bool(self.bound > self.cutoff)
        return Outcome(self.order, self.upper if proved else self.whole_bound, proved, self.nodes, self.guide)

    def run(self) -> None:
        problem = self._problem
        self._note(self.bound)
        ends = start_times(self.order, problem.processing, problem.release)[0] + problem.processing
        graph, ascent = self._on_nodes(from_schedule(problem.costs, problem.processing, self.order, ends))
        graph = self._on_arcs(graph, ascent := ascent.resumed())
        # Asking first for a schedule well below the best one takes far smaller graphs.
        step = _CEILING_STEP * (self.cutoff - self.bound)
        while True:
            if len(graph.before) > _WORTH_A_CEILING:
                self._offer(problem.improve(self.order, True))
            is_last = len(graph.before) <= _WORTH_A_CEILING or self.bound + 1.5 * step >= self.cutoff
            self._ceiling = math.inf if is_last else self.bound + step
            with suppress(_NoneWithin):
                self._sublimate(graph, ascent)
            graph = self._reduced(graph, ascent.best, self.cutoff)

    def _on_nodes(self, prices: Array) -> tuple[Graph, Ascent]:
        problem = self._problem
        nodes, ascent, idle = (
            plain.all_nodes(problem.costs, problem.processing, problem.release),
            Ascent(prices, problem.processing),
            0,
        )
        self.nodes = len(nodes.job)
        while True:
            reach = np.empty(len(nodes.job))
            idle = 0 if self._stint(ascent, partial(plain.forward, nodes, reach=reach)) else idle + 1
            plain.forward(nodes, ascent.best, reach)
            rest, cutoff = plain.backward(nodes, ascent.best), self.cutoff - ascent.best.sum()
            kept = reach + rest <= cutoff
            nodes = nodes.where(kept)
            if idle >= _PATIENCE:
                self.guide = Guide(ascent.best, np.full(problem.costs.shape, np.inf))
                self.guide.rest[nodes.job, nodes.end] = rest[kept] - self._noise
                onward = rest[kept] + nodes.cost - ascent.best[nodes.job]
                most = int((self._memory - len(nodes.job) * _BYTES_PER_NODE / 2) // _BYTES_PER_ARC)
                if (
                    graph := graphs.link(nodes, problem.costs, reach[kept], onward, cutoff, max(0, most))
                ) is None:
                    raise _Stop
                return graph, ascent

    def _on_arcs(self, graph: Graph, ascent: Ascent) -> Graph:
        graph, idle = self._reduced(graph, ascent.best, self.cutoff), 0
        while idle < _PATIENCE:
            idle = 0 if self._stint(ascent, partial(graphs.cheapest_path, graph)) else idle + 1
            graph = self._reduced(graph, ascent.best, self.cutoff)
        return graph

    def _sublimate(self, graph: Graph, ascent: Ascent) -> None:
        """Until the best schedule within the ceiling is found, or it is shown that there is none."""
        for added in itertools.count(1):
            if added % _REPRICE_EVERY == 0:
                self._stint(ascent := ascent.resumed(), partial(graphs.cheapest_path, graph))
            graph = self._reduced(graph, prices := ascent.best, min(self._ceiling, self.cutoff))
            bound, path = graphs.cheapest_path(graph, prices)
            self.nodes = max(self.nodes, len(graph.job))
            self._consider(path, repair=True)
            self._note(bound)
            size = len(graph.job) * _BYTES_PER_NODE + len(graph.before) * _BYTES_PER_ARC
            if size > self._memory:
                raise _Stop
            self._count(len(graph.before))
            # A job with few nodes has a narrow window, so it splits few others.
            wrong = np.flatnonzero(np.bincount(path, minlength=self._n) != 1)
            if len(wrong):
                graph = graphs.with_once(
                    graph, wrong[np.bincount(graph.job, minlength=self._n)[wrong].argmin()]
                )

    def _count(self, arcs: int) -> None:
        """Work is counted in arcs and not in seconds, so that a search repeats."""
        self._arcs += arcs
        if (interlude := self._interlude) and self._arcs > interlude.arcs:
            self._interlude, (order, proved) = None, interlude.search(self.outcome)
            self._offer(order)
            self.bound = math.inf if proved else self.bound
            if proved or time.monotonic() >= self._deadline:
                raise _Stop

    def _reduced(self, graph: Graph, prices: Array, cutoff: float) -> Graph:
        return graphs.consistent(graphs.pruned(graph, prices, cutoff), self._n)

    def _stint(self, ascent: Ascent, relax: Callable[[Array], tuple[float, Array]]) -> bool:
        """Whether it gained enough to go on."""
        before, best_path = ascent.bound, None
        for _ in range(_STINT):
            bound, path = relax(prices := ascent.trial(min(self.upper, self._ceiling + 1)))
            best_path = path if bound > ascent.bound else best_path
            self._consider(path, repair=False)
            self._note(bound)
            ascent.tell(prices, bound, path)
        self._consider(path if best_path is None else best_path, repair=True)
        return ascent.bound - before > _LEAST_GAIN * (self.upper - ascent.bound)

    def _note(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.upper, self._ceiling))
        self._report(objective=self.upper, bound=self.whole_bound)
        if self.bound > self.cutoff or time.monotonic() >= self._deadline:
            raise _Stop
        if bound > self._ceiling:
            raise _NoneWithin

    def _consider(self, path: Array, repair: bool) -> None:
        """A path that is a schedule counts as it is. Another is made into one, which is often very good."""
        if not len(path) or (not repair and (len(path) != self._n or np.bincount(path).max() > 1)):
            return
        # A job goes where the path has it on average, or else where the best schedule has it.
        processing, counts = self._problem.processing, np.bincount(path, minlength=self._n)
        places = np.empty(self._n)
        places[self.order] = np.cumsum(processing[self.order]) / processing.sum()
        on_path = np.bincount(path, np.cumsum(processing[path]) / processing[path].sum(), self._n)
        order = np.argsort(np.where(counts > 0, on_path / np.maximum(counts, 1), places), kind="stable")
        if order.tobytes() not in self._tried:
            self._tried.add(order.tobytes())
            self._offer(order)
            self._offer(self._problem.improve(order, False))

    def _offer(self, order: Array) -> None:
        if (cost := self._cost(order)) < self.upper:
            self.order, self.upper = order, cost

    def _cost(self, order: Array) -> float:
        problem = self._problem
        ends = start_times(order, problem.processing, problem.release)[0] + problem.processing
        return float(problem.costs[np.arange(len(order)), ends].sum())


@cache
def compile_kernels() -> None:
    """Run every kernel once, so that compiling does not use up a time limit."""
    processing, release, prices = np.array([1, 2]), np.array([0, 1]), np.zeros(2)
    costs = np.ones((2, 1)) * np.arange(5.0)
    nodes = plain.all_nodes(costs, processing, release)
    plain.forward(nodes, prices, reach := np.empty(len(nodes.job)))
    graph = graphs.link(nodes, costs, reach, plain.backward(nodes, prices), math.inf, 100)
    assert graph
    graphs.cheapest_path(
        graphs.consistent(graphs.pruned(graphs.with_once(graph, 0), prices, math.inf), 2), prices
    )
    start_times(np.arange(2), processing, release)
