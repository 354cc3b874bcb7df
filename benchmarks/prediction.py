"""The predictor's error at the points of Guo et al.'s Tables 3 to 5, against well-replicated measurements.

Target: a mean absolute error of at most 0.0069 on Table 3 and 0.0019 on Table 4. These are the paper's
figures, but there they are means of signed errors, so both kinds are printed, for it and for us.
Table 5 breaks the model's assumption on purpose and has no target.
It runs whatever is missing of the main job and of the measurements, which have a seed of their own.
Reduced run: python benchmarks/prediction.py --study quickstart --half-width 0.05 --engine inline
"""

import argparse
import sys
from contextlib import redirect_stdout, suppress
from pathlib import Path

import polars as pl

import sweep
from sweep.analysis.prediction import Interpolator

PUBLISHED = Path(__file__).parents[1] / "conf" / "published"
TARGETS = {3: 0.0069, 4: 0.0019, 5: float("inf")}
THEOREM_1 = {"R": "R * 10 / mu", "mu": "10"}

Values = dict[tuple[int, int], float]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--study", default="guo_surface", help="the surface to predict from")
    parser.add_argument("--half-width", type=float, default=0.002, help="of each measurement's 95%% interval")
    parser.add_argument("--outputs", type=Path, default=Path("outputs"))
    parser.add_argument("--engine", default="ray")
    options = parser.parse_args()

    def run(study: str, name: str, **overrides: object) -> pl.LazyFrame:
        with redirect_stdout(sys.stderr):
            return sweep.run(study, out=options.outputs / name, engine=options.engine, **overrides)

    def measure(number: int, name: str, **factors: object) -> Values:
        replicates = {"min": 200, "max": 100_000, "metric": "gap", "half_width": options.half_width}
        table = run(f"guo_table{number}", name, seed=1, replicates=replicates, factors=factors, report=False)
        return by_point(sweep.analysis.summarise(table, "gap"), "mean")

    surface = Interpolator(run(options.study, options.study), "gap", THEOREM_1, {}, ["n", "R"])
    measured = {number: measure(number, f"prediction_table{number}") for number in TARGETS}
    print("| predictions | points | mean absolute error | mean signed error | largest | at n, R |")
    print("|---|--:|--:|--:|--:|---|")
    met = True
    for number, target in TARGETS.items():
        ours = predictions(surface, measured[number], mu=100 if number == 4 else 10)
        met &= show(f"Table {number}, ours", ours, measured[number]) <= target
        theirs = published(f"guo_table{4 if number == 4 else 3}_predicted")
        show(f"Table {number}, the paper's", theirs, published(f"guo_table{number}"))

    # Theorem 1 is exact only for real times. Measuring where it points tells its error from the grid's.
    small = measure(4, "prediction_scaled", R=sorted({round(R / 10) for _, R in measured[4]}), mu=10)
    scaled = {(n, R): small[n, round(R / 10)] for n, R in measured[4] if R >= 1000}
    show("Table 4, Theorem 1 alone", scaled, measured[4])
    show("Table 4, interpolation alone", predictions(surface, scaled, mu=100), scaled)
    print(f"\nTarget {'met' if met else 'MISSED'}.")
    return 0 if met else 1


def by_point(frame: pl.DataFrame, column: str) -> Values:
    return {(n, R): value for n, R, value in frame.select("n", "R", column).iter_rows()}


def published(name: str) -> Values:
    return by_point(pl.read_csv(PUBLISHED / f"{name}.csv", comment_prefix="#"), "value")


def predictions(surface: Interpolator, points: Values, mu: int) -> Values:
    found = {}
    for n, R in points:
        with suppress(sweep.StudyError):  # Outside the grid, as in the paper.
            found[n, R] = surface.at({"n": n, "R": R, "mu": mu}, 0.95)["value"][0]
    return found


def show(name: str, predicted: Values, measured: Values) -> float:
    errors = {point: value - measured[point] for point, value in predicted.items()}
    n, R = max(errors, key=lambda point: abs(errors[point]))
    absolute, signed = (sum(map(kind, errors.values())) / len(errors) for kind in (abs, float))
    print(f"| {name} | {len(errors)} | {absolute:.4f} | {signed:.4f} | {errors[n, R]:.4f} | {n}, {R} |")
    return absolute


if __name__ == "__main__":
    sys.exit(main())
