"""Races beside random search and Optuna's TPE, at an equal number of calls: python benchmarks/races.py [PART
...]

Each winner is judged on instances that no method has seen. The peers try each point on the same 5, or 20,
instances and take the best mean. They spend all their calls on that, and a race keeps a tenth for its
estimate.
"""

import contextlib
import io
import json
import math
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from scipy import stats

import sweep
from solvers import due_date, flowtime

SEEDS, BUDGET, JUDGED_ON = range(10), 600, range(100_000, 100_100)


@dataclass(frozen=True)
class Problem:
    space: dict[str, dict[str, Any]]
    cost: Callable[..., float]  # of `instance`, `rng` and the levels


def bowl(a: float, b: float, c: float, k: int, kind: str) -> float:
    """0 at its optimum."""
    smooth = 4 * (a - 0.7) ** 2 + 4 * (b - a + 0.4) ** 2 + math.log10(c / 0.01) ** 2 / 4
    return smooth + math.log(k / 30) ** 2 / 8 + 0.3 * (kind != "y")


def synthetic(instance: int, rng: Any, a: float, b: float, c: float, k: int, kind: str) -> float:
    return bowl(a, b, c, k, kind) + np.random.default_rng(instance).normal() + 0.3 * rng.normal()


def annealer(instance: int, rng: Any, acceptance: float, delta: float, chain_length: int) -> float:
    """Percent above the optimum."""
    jobs, least = _due_date_instance(instance)
    found = due_date.anneal(jobs, acceptance, delta, chain_length=chain_length, rng=rng, most_trials=5000)
    return 100 * (found.objective / least - 1)


@cache
def _due_date_instance(instance: int) -> tuple[Any, float]:
    jobs = due_date.diamond_jobs(50, rng=instance)
    return jobs, due_date.exact(jobs).objective


MINISAT = sweep.command(
    [
        "minisat",
        "-var-decay={decay}",
        "-rnd-freq={noise}",
        "-rfirst={restart}",
        "-phase-saving={phase}",
        "{path}",
    ],
    {"conflicts": r"conflicts +: (\d+)"},
    [10, 20],
)


def minisat(instance: int, rng: Any, decay: float, noise: float, restart: int, phase: int) -> float:
    """The logarithm of its conflicts on a random 3-SAT formula at the threshold."""
    if not (path := Path(f"{instance}.cnf")).exists():
        draw = np.random.default_rng(instance)
        clauses = [(draw.choice(90, 3, replace=False) + 1) * draw.choice([-1, 1], 3) for _ in range(384)]
        path.write_text("p cnf 90 384\n" + "".join(f"{a} {b} {c} 0\n" for a, b, c in clauses))
    return math.log(
        1 + MINISAT(decay=decay, noise=noise, restart=restart, phase=phase, path=path)["conflicts"]
    )


PROBLEMS = {
    "synthetic": Problem(
        {
            "a": {"uniform": [0, 1]},
            "b": {"uniform": [0, 1]},
            "c": {"loguniform": [1e-4, 1]},
            "k": {"loguniform": [1, 1000], "round": True},
            "kind": {"choice": ["x", "y", "z"]},
        },
        synthetic,
    ),
    "annealer": Problem(
        {
            "acceptance": {"uniform": [0.51, 0.99]},
            "delta": {"loguniform": [0.01, 10]},
            "chain_length": {"loguniform": [10, 2000], "round": True},
        },
        annealer,
    ),
    "minisat": Problem(
        {
            "decay": {"uniform": [0.1, 0.999]},
            "noise": {"uniform": [0, 1]},
            "restart": {"loguniform": [1, 1000], "round": True},
            "phase": {"choice": [0, 1, 2]},
        },
        minisat,
    ),
}


def quietly(study: Any, **overrides: Any) -> dict[str, Any]:
    with (
        tempfile.TemporaryDirectory() as out,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
    ):
        sweep.run(study, out=out, engine="inline", report=False, **overrides)
        return json.loads(Path(out, "best.json").read_text())


def by_race(
    problem: Problem, seed: int, space: dict[str, Any] | None = None, budget: int = BUDGET
) -> dict[str, Any]:
    study = sweep.Study(
        solvers={"f": problem.cost},
        inputs={"instance": lambda replicate: 1000 * seed + replicate},
        factors=space or problem.space,
        replicates=50 if space else 500,
        seed=seed,
        race={"over": list(problem.space), "budget": budget},
    )
    return quietly(study)


def by_optuna(problem: Problem, seed: int, sampler: Any, each: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)

    def suggested(trial: Any, name: str, spec: dict[str, Any]) -> Any:
        if "choice" in spec:
            return trial.suggest_categorical(name, spec["choice"])
        suggest = trial.suggest_int if spec.get("round") else trial.suggest_float
        return suggest(name, *(spec.get("uniform") or spec["loguniform"]), log="loguniform" in spec)

    def mean_cost(trial: Any) -> float:
        levels = {name: suggested(trial, name, spec) for name, spec in problem.space.items()}
        return float(np.mean([problem.cost(1000 * seed + i, rng, **levels) for i in range(each)]))

    study = optuna.create_study(sampler=sampler(seed=seed))
    study.optimize(mean_cost, n_trials=BUDGET // each)
    return study.best_params


def judged(problem: Problem, levels: dict[str, Any]) -> float:
    if problem.cost is synthetic:
        return bowl(**levels)
    return float(np.mean([problem.cost(i, np.random.default_rng(i), **levels) for i in JUDGED_ON]))


def tuning(name: str) -> None:
    problem = PROBLEMS[name]
    ours = np.array([judged(problem, by_race(problem, seed)["levels"]) for seed in SEEDS])
    print(f"{name}: the race's winners average {ours.mean():.3f}")
    for label, sampler in (
        ("random search", optuna.samplers.RandomSampler),
        ("TPE", optuna.samplers.TPESampler),
    ):
        for each in (5, 20):
            theirs = np.array([judged(problem, by_optuna(problem, seed, sampler, each)) for seed in SEEDS])
            low, high = stats.ttest_rel(ours, theirs).confidence_interval()
            print(
                f"  {label} on {each}: {theirs.mean():.3f}; the race minus that is {low:+.3f} to {high:+.3f}",
                flush=True,
            )


def fixed_grid() -> None:
    """100 candidates on 50 instances. Noise is the standard error of a difference of two such means."""
    levels = np.linspace(0.05, 0.95, 10).round(2).tolist()
    space, rest = (
        {"a": levels, "b": levels, "c": 0.01, "k": 30, "kind": "y"},
        {"c": 0.01, "k": 30, "kind": "y"},
    )
    races = [by_race(PROBLEMS["synthetic"], seed, space, 1000) for seed in SEEDS]
    least = min(bowl(a, b, **rest) for a in levels for b in levels)  # type: ignore[arg-type]
    behind = [bowl(**race["levels"]) - least for race in races]
    print(
        "a grid of 5,000 calls: "
        f"at most {max(race['calls'] for race in races):,} calls; the winner is at most "
        f"{max(behind):.3f} behind the true best, where noise is {0.3 * math.sqrt(2 / 50):.3f}"
    )


def ridge() -> None:
    """The winner's gap, beside the largest that any R gives for its n."""
    found = quietly("guo_worst_case")
    n, rng = found["levels"]["n"], np.random.default_rng(0)
    gaps = {
        width: np.mean([flowtime.mpsw(flowtime.guo_jobs(n, width, rng=rng)).gap for _ in range(200)])
        for width in np.round(n * np.geomspace(5, 20, 15)).tolist()
    }
    top = max(gaps, key=gaps.__getitem__)
    print(
        f"guo_worst_case: {found['levels']} with gap {found['estimate']:.3f} in {found['calls']:,} calls; "
        f"for that n the gap peaks at R = {top:,.0f} with {gaps[top]:.3f}"
    )


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    others = {"fixed_grid": fixed_grid, "ridge": ridge}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for part in sys.argv[1:] or [*PROBLEMS, *others]:
            others[part]() if part in others else tuning(part)
