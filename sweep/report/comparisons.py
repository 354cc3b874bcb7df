"""Solvers against a baseline and against the best known values."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from sweep import analysis
from sweep.analysis.pairing import Pairing, pairing_of
from sweep.analysis.selection import collect, column
from sweep.report import drawing, wording
from sweep.report.contents import Figure, Item, Note, Table
from sweep.report.loading import IN_MEMORY
from sweep.report.results import Results
from sweep.report.series import styles_of
from sweep.report.summaries import in_study_order

_MOST_METHODS = 60
_MOST_GROUPS = 200
_PROFILE_STEPS = 400


def comparisons(results: Results) -> Iterator[Item]:
    spec = results.spec
    usual = "objective" if "objective" in results.measured and not spec.metrics else results.metric
    metric = spec.compare if isinstance(spec.compare, str) else usual
    results = results.having(metric)
    pairing = pairing_of(results.table, results.instance)
    variants = max([results.factors[name].count for name in pairing.options], default=1)
    methods = _methods(results, pairing) if variants <= _MOST_METHODS else []
    if len(methods) == 1:
        return
    if not 0 < len(methods) <= _MOST_METHODS:
        yield Note(
            f"The comparison is left out: solvers and their options make over {_MOST_METHODS} methods."
        )
        return
    needed = dict.fromkeys([*results.factors, "replicate", "solver", "status", metric])
    rows, step = results.table.select(map(column, needed)), math.ceil(results.rows / IN_MEMORY)
    sample = collect(rows.filter(pairing.key % step == 0))
    if step > 1:
        yield Note(
            f"The comparison uses a random sample of one instance in {step}. sweep.analysis takes all."
        )
    baseline = spec.baseline or methods[0]
    yield from _tables(results, sample, metric, baseline, [])
    yield from _profile(results, sample, metric, methods)
    if math.prod(results.factors[name].count for name in spec.compare_by) > _MOST_GROUPS:
        yield Note(f"`report.compare_by` is left out, since it makes over {_MOST_GROUPS} groups.")
    elif spec.compare_by:
        yield from _tables(results, sample, metric, baseline, list(spec.compare_by))


def _methods(results: Results, pairing: Pairing) -> list[str]:
    methods = results.table.select("solver", *pairing.options).unique().select(pairing.method)
    return in_study_order(results, collect(methods))["solver"].to_list()


def _tables(
    results: Results, sample: pl.DataFrame, metric: str, baseline: str, by: list[str]
) -> Iterator[Item]:
    spec, label = results.spec, results.label(metric)
    how: dict = {"by": by, "instance": results.instance, "maximize": metric in spec.maximize}
    suffix, groups = "".join(f"_by_{name}" for name in by), f", by {wording.listed(by)}" if by else ""
    direction = f"{'Higher' if how['maximize'] else 'Lower'} {label} is better"
    paired = analysis.compare(sample, metric, baseline, confidence=spec.confidence, **how)
    caption = wording.sentences(
        f"Each solver's {label} against that of {baseline}, paired by instance{groups}",
        direction,
        f"The {spec.confidence * 100:g}% confidence interval of the mean difference runs from low to high",
        "The paired t and Wilcoxon tests carry Holm's correction for this table. The unpaired t test ignores "
        "that the instances are the same",
    )
    paired = in_study_order(results, paired, len(by)).drop("gap", "p_t", "p_wilcoxon")
    yield Table(f"baseline{suffix}", caption, paired, keys=len(by) + 1, folded=bool(by))
    shares = analysis.shares(sample, metric, **how)
    best = shares.hstack(analysis.compare(sample, metric, **how).select("ratio", "gap"))
    caption = wording.sentences(
        f"Each solver's {label} against the best known on each instance{groups}",
        "The shares of best and worst include ties, and a row without a value counts as worst",
    )
    best = in_study_order(results, best, len(by))
    yield Table(f"best_known{suffix}", caption, best, keys=len(by) + 1, folded=bool(by))


def _profile(results: Results, sample: pl.DataFrame, metric: str, methods: list[str]) -> Iterator[Item]:
    steps = analysis.profile(
        sample, metric, instance=results.instance, maximize=metric in results.spec.maximize
    )
    if steps.is_empty():
        return
    ratios = steps["ratio"].to_numpy()
    widest = max(float(ratios.max()), 1.001)
    taus = np.geomspace(1, 1 + (widest - 1) * 1.05, _PROFILE_STEPS)
    shown = [method for method in methods if method in steps["solver"]][: 2 * len(drawing.COLOURS)]
    canvas, handles = drawing.new_canvas(6.2, max(2.8, 0.18 * len(shown))), {}
    plot = canvas.add_subplot()
    for number, method in zip(styles_of(results, shown), shown, strict=True):
        own = steps.filter(pl.col("solver") == method)
        share = np.append(0, own["share"])[own["ratio"].to_numpy().searchsorted(taus, side="right")]
        turn, index = divmod(number, len(drawing.COLOURS))
        style: dict = {"color": drawing.COLOURS[index], "linestyle": "--" if turn else "-"}
        (handles[method],) = plot.step(taus, share, where="post", **style)
    plot.set(xlim=taus[[0, -1]], ylim=(-0.02, 1.02), xlabel="ratio to the best", ylabel="share of instances")
    plot.grid(axis="y")
    drawing.mark_scale(plot.xaxis, widest >= 8)
    drawing.add_legend(canvas, handles)
    caption = wording.sentences(
        f"Performance profile of {results.label(metric)}: the share of instances on which a solver is within "
        "a ratio of the best. A failed row is within no ratio",
        f"Not shown: {wording.listed(m for m in methods if m not in shown)}" if shown != methods else "",
    )
    yield Figure(f"profile_{metric}", caption, canvas)
