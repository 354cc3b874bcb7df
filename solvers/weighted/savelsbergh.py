"""The random instances of Savelsbergh, Uma and Wein (2005)."""

import math

import numpy as np

from solvers.errors import DataError
from solvers.jobs import Array, Jobs
from solvers.options import Seed, generator, job_count, real, whole_number

# The options of each data set, with their defaults.
_SYNTHETIC = {"a": 2, "p_shape": "uniform", "w_shape": "uniform"}
_DATASETS: dict[str, dict[str, object]] = {
    "optimal": {"p_max": 10},
    "synthetic1": _SYNTHETIC,
    "synthetic2": _SYNTHETIC,
    "hard": {"a": 2, "p_max": 20},
    "one_large_size": {"p_max": 100},
}


def savelsbergh_jobs(
    n: int = 30,
    dataset: str = "optimal",
    a: float | None = None,
    p_max: int | None = None,
    p_shape: str | None = None,
    w_shape: str | None = None,
    rng: Seed = None,
) -> Jobs:
    """Draw `n` jobs of one of the paper's data sets, listed in order of release. All values are integers.

    - "optimal": p uniform up to `p_max` (10), released uniformly over half the total processing time.
    - "synthetic1": p and w up to 10, with the shapes "uniform" (default), "normal" or "bimodal". The gaps
      between releases are exponential with mean 10 / `a` (2), rounded down.
    - "synthetic2": the same jobs, released uniformly from 0 to 10 n / `a`.
    - "hard": p is `p_max` (20) for one job in ten and else 1, released as in "synthetic2".
    - "one_large_size": the same sizes with `p_max` (100), released uniformly from 0 to 500.

    Weights are uniform from 1 to 10 unless they have a shape. An option that a set lacks is refused.
    """
    n, rng = job_count(n), generator(rng)
    options = _options(dataset, {"a": a, "p_max": p_max, "p_shape": p_shape, "w_shape": w_shape})
    if "p_shape" in options:
        processing = _up_to_ten("p_shape", options["p_shape"], n, rng)
    elif dataset == "optimal":
        processing = rng.integers(1, _longest(options["p_max"]), n, endpoint=True)
    else:
        processing = np.where(rng.random(n) < 0.1, _longest(options["p_max"]), 1)
    weight = _up_to_ten("w_shape", options.get("w_shape", "uniform"), n, rng)
    if dataset == "synthetic1":
        return Jobs(processing, np.floor(rng.exponential(_mean_gap(options["a"]), n)).cumsum(), weight)
    if "a" in options:
        latest = math.floor(n * _mean_gap(options["a"]))
    else:
        latest = processing.sum() // 2 if dataset == "optimal" else 500
    return Jobs(processing, np.sort(rng.integers(0, latest, n, endpoint=True)), weight)


def _options(dataset: str, given: dict[str, object]) -> dict[str, object]:
    if not isinstance(dataset, str) or dataset not in _DATASETS:
        raise DataError(f"There is no dataset {dataset!r}. Choose from {', '.join(_DATASETS)}.")
    defaults = _DATASETS[dataset]
    for name, value in given.items():
        if value is not None and name not in defaults:
            raise DataError(f"The {dataset} set has no option {name}. It takes {', '.join(defaults)}.")
    return {name: default if given[name] is None else given[name] for name, default in defaults.items()}


def _longest(p_max: object) -> int:
    return whole_number("p_max", p_max, most=10**9)


def _mean_gap(a: object) -> float:
    if not 1e-6 <= real(a) < math.inf:
        raise DataError(f"a, the arrivals in 10 time units, must be a number from 1e-6 up, not {a!r}.")
    return 10 / real(a)


def _up_to_ten(name: str, shape: object, n: int, rng: np.random.Generator) -> Array:
    if shape == "uniform":
        return rng.integers(1, 10, n, endpoint=True)
    if shape == "normal":
        return np.rint(rng.normal(5, 2.5, n)).clip(1, 10)
    if shape == "bimodal":
        return np.rint(rng.normal(np.where(rng.random(n) < 0.5, 2.5, 7.5), 0.5)).clip(1, 10)
    raise DataError(f"{name} must be 'uniform', 'normal' or 'bimodal', not {shape!r}.")
