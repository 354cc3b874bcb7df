"""All solvers against each other: mean ranks, and the groups that cannot be told apart."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from string import ascii_lowercase

import numpy as np
import polars as pl

from sweep.analysis.pairing import independent_unit, pairing_of, unit_key
from sweep.analysis.selection import TOLERANCE, Frame, Names, collect, succeeded, usable
from sweep.analysis.significance import holm, wilcoxon


@dataclass(frozen=True)
class Standings:
    """One row for each instance that every solver has, and one column for each solver."""

    solvers: list[str]
    lost: np.ndarray  # the share of its rows that have no value
    costs: np.ndarray  # the mean of the others, with lower as better; 0 if there are none
    failures: np.ndarray  # for each solver, its rows that are not ok
    incomplete: int  # instances that are left out, since some solver has no row for them

    def worse(self, a: int, b: int) -> np.ndarray:
        """On each instance, by how much solver a is worse than b. Failing more often is infinitely worse."""
        ours, theirs = self.costs[:, a], self.costs[:, b]
        change = np.where(
            np.abs(ours - theirs) <= TOLERANCE * np.maximum(abs(ours), abs(theirs)), 0, ours - theirs
        )
        more = self.lost[:, a] - self.lost[:, b]
        return np.where(more == 0, change, np.copysign(np.inf, more))

    def mean_ranks(self) -> np.ndarray:
        if not len(self.costs):
            return np.full(len(self.solvers), np.nan)
        order = np.lexsort((self.costs, self.lost))
        costs, lost = (np.take_along_axis(values, order, 1) for values in (self.costs, self.lost))
        tied = np.isclose(costs[:, 1:], costs[:, :-1], TOLERANCE, 0) & (lost[:, 1:] == lost[:, :-1])
        group = np.cumsum(np.insert(~tied, 0, True, axis=1)) - 1
        places = np.tile(np.arange(1.0, len(self.solvers) + 1), len(costs))
        shared = (np.bincount(group, places) / np.bincount(group))[group]
        return np.bincount(order.ravel(), shared) / len(costs)

    @cached_property
    def tests(self) -> tuple[np.ndarray, np.ndarray]:
        """For each pair: Wilcoxon's p-value with Holm's correction over all pairs, and 1 if the first
        is worse.
        """
        size = len(self.solvers)
        pairs = list(combinations(range(size), 2))
        found = [wilcoxon(self.worse(a, b)) for a, b in pairs]
        p, sign = np.ones((size, size)), np.zeros((size, size), int)
        corrected = holm(pl.Series([each[0] for each in found], dtype=pl.Float64))
        for (a, b), value, (_, side) in zip(pairs, corrected, found, strict=True):
            p[a, b], p[b, a], sign[a, b], sign[b, a] = value, value, side, -side
        return p, sign


def standings(
    table: Frame, metric: str, instance: Names | None, maximize: bool, unit: Names | None
) -> Standings:
    pairing, value = pairing_of(table, instance), usable(table, metric)
    key = unit_key(independent_unit(table, pairing, metric, unit))
    rows = table.lazy().select(
        solver=pairing.method, unit=key, value=-value if maximize else value, ok=succeeded(table)
    )
    cells = collect(
        rows.group_by("unit", "solver").agg(
            lost=pl.col("value").is_null().mean(),
            cost=pl.mean("value").fill_null(0),
            failures=(~pl.col("ok")).sum(),
        )
    )
    solvers = cells.group_by("solver").agg(pl.sum("failures")).sort("solver")
    whole = cells.filter(pl.len().over("unit") == solvers.height).sort("unit", "solver")
    lost, costs = (whole[name].to_numpy().reshape(-1, max(1, solvers.height)) for name in ("lost", "cost"))
    incomplete = cells["unit"].n_unique() - len(costs)
    return Standings(solvers["solver"].to_list(), lost, costs, solvers["failures"].to_numpy(), incomplete)


def ranks(
    table: Frame,
    metric: str,
    *,
    instance: Names | None = None,
    maximize: bool = False,
    confidence: float = 0.95,
    unit: Names | None = None,
) -> pl.DataFrame:
    """Each solver's `mean_rank` over the `instances` that all solvers have, best first. A failure ranks last.

    Solvers that share a letter in `groups` are not told apart by Wilcoxon's test with Holm's correction.
    Unlike Nemenyi's test, that judges two solvers by their own rows alone (Benavoli, Corani and Mangili,
    2016).
    """
    return ranks_from(standings(table, metric, instance, maximize, unit), confidence)


def ranks_from(found: Standings, confidence: float | None) -> pl.DataFrame:
    """Without a confidence, nothing is tested."""
    mean = found.mean_ranks()
    order = np.argsort(mean, kind="stable")
    apart = found.tests[0][np.ix_(order, order)] < 1 - confidence if confidence else np.empty(0)
    spans: list[tuple[int, int]] = []
    for first in range(len(apart)):
        end = next((e for e in range(first + 1, len(order)) if apart[first:e, e].any()), len(order))
        if not spans or end > spans[-1][1]:
            spans.append((first, end))
    letters = [ascii_lowercase[i % 26] + str(i // 26 or "") for i in range(len(spans))]
    groups = [
        " ".join(x for x, (a, b) in zip(letters, spans, strict=True) if a <= i < b) for i in range(len(order))
    ]
    return pl.DataFrame(
        {
            "solver": pl.Series([found.solvers[i] for i in order], dtype=pl.String),
            "instances": np.full(len(order), len(found.costs)),
            "failures": found.failures[order].astype(np.int64),
            "mean_rank": mean[order],
            "groups": pl.Series(groups, dtype=pl.String),
        }
    )
