"""Simulated annealing with Aarts's cooling schedule (Diamond, section 2.8)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from solvers.due_date.boltzmann import Chain, Machine
from solvers.due_date.zero_one import build, outward_order
from solvers.errors import DataError
from solvers.jobs import Jobs, require
from solvers.options import Progress, Seed, generator, no_progress, real, when_changed, whole_number
from solvers.schedule import Schedule

_LONGEST_CHAIN = 10**7

# The first temperature is a noisy estimate, so it settles only to within a tolerance.
_HEATING_TRIALS = 200
_HEATING_ROUNDS = 20
_HEATING_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Annealed(Schedule):
    """`chains` counts the temperatures of the cooling, and `first_temperature` is in the objective's unit."""

    chains: int
    first_temperature: float


def anneal(
    jobs: Jobs,
    acceptance: float = 0.95,
    delta: float = 0.1,
    stop: float = 1e-5,
    chain_length: int | None = None,
    rng: Seed = None,
    progress: Progress = no_progress,
    most_trials: int | None = None,
) -> Annealed:
    """Simulated annealing of a Boltzmann machine: the best state that it visited, with no guarantee.

    The first temperature accepts a share `acceptance` of the moves. A smaller `delta` cools more slowly,
    and a smaller `stop` cools further. Each temperature gets `chain_length` trials, by default n.
    With `most_trials`, the cooling ends before the chain that would exceed so many.
    """
    require(jobs, "due_date.anneal", "weight")
    _require_between("acceptance", acceptance, 0.5, 1)
    _require_between("delta", delta, 1e-6, math.inf)
    _require_between("stop", stop, 1e-13, 1)
    trials = len(jobs) if chain_length is None else whole_number("chain_length", chain_length, least=2)
    if chain_length is not None and trials > _LONGEST_CHAIN:
        raise DataError(f"chain_length must be at most {_LONGEST_CHAIN:,}. Lower delta to search for longer.")
    most_chains = (
        math.inf if most_trials is None else whole_number("most_trials", most_trials, least=trials) // trials
    )
    order = outward_order(jobs.processing, jobs.weight)
    # Scaled to sum to 1, so that squared objectives stay in range whatever the user's units are.
    time_unit, weight_unit = float(jobs.processing.sum()), float(jobs.weight.sum()) or 1.0
    machine = Machine(jobs.processing[order] / time_unit, jobs.weight[order] / weight_unit, generator(rng))
    temperature = heat(machine, acceptance, max(len(jobs), _HEATING_TRIALS))
    report, whole = when_changed(progress), jobs.processing.dtype.kind == jobs.weight.dtype.kind == "i"

    def on_chain(lowest: float) -> None:
        objective = lowest * time_unit * weight_unit
        report(objective=round(objective) if whole else objective)

    chains = cool(machine, temperature, delta, stop, trials, on_chain, most_chains)
    best = build(jobs, order, machine.best)
    report(objective=best.objective)
    return Annealed(
        best.start,
        best.machine,
        best.objective,
        due_date=best.due_date,
        problem=best.problem,
        chains=chains,
        first_temperature=temperature * time_unit * weight_unit,
    )


def heat(machine: Machine, acceptance: float, trials: int) -> float:
    """The temperature that accepts a share `acceptance` of the moves: equation 2.26, iterated from zero."""
    temperature = 0.0
    for _ in range(_HEATING_ROUNDS):
        chain = machine.run(temperature, trials)
        if chain.increases == 0:
            continue
        # In equilibrium decreases are the fewer. Far from it, a surplus would leave the logarithm undefined.
        decreases = min(chain.decreases, chain.increases)
        accepted_increases = chain.increases * acceptance - decreases * (1 - acceptance)
        previous = temperature
        temperature = chain.total_increase / chain.increases / -math.log(accepted_increases / chain.increases)
        if abs(temperature - previous) <= _HEATING_TOLERANCE * temperature:
            break
    return temperature


def cool(
    machine: Machine,
    temperature: float,
    delta: float,
    stop: float,
    trials: int,
    on_chain: Callable[[float], object] = float,
    most_chains: float = math.inf,
) -> int:
    """Lower the temperature by equation 2.27 until the stop rule 2.31 holds. Returns the number of chains."""
    chain = machine.run(temperature, trials)
    chains, hot_mean = 1, chain.mean
    while chains < most_chains and not _frozen(chain, temperature, stop * hot_mean):
        on_chain(machine.lowest)
        temperature /= 1 + temperature * math.log1p(delta) / (3 * chain.deviation)
        chain = machine.run(temperature, trials)
        chains += 1
    return chains


def _frozen(chain: Chain, temperature: float, negligible: float) -> bool:
    """Whether further cooling promises only a `negligible` gain: T times the slope of the mean over T."""
    if temperature == 0 or chain.deviation == 0:
        return True
    # The slope vanishes in the heat too, where the rule as printed would end a large run at its start.
    if temperature * chain.increases > chain.total_increase:
        return False
    # In equilibrium the slope is variance / T**2, which is far steadier than a difference of two means.
    return chain.deviation**2 / temperature <= negligible


def _require_between(name: str, value: object, low: float, high: float) -> None:
    if not low < real(value) < high:
        raise DataError(f"{name} must be a number above {low} and below {high}, not {value!r}.")
