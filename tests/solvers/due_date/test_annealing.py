import numpy as np
import pytest

from solvers import DataError, Jobs, check, due_date
from solvers.due_date.annealing import cool, heat
from solvers.due_date.boltzmann import Chain, Machine
from solvers.due_date.zero_one import outward_order


def machine_for(jobs):
    order = outward_order(jobs.processing, jobs.weight)
    return Machine(jobs.processing[order] * 1.0, jobs.weight[order] * 1.0, np.random.default_rng(0))


@pytest.mark.parametrize("n", [20, 50, 100])
def test_annealing_averages_within_two_percent_of_the_optimum(n):
    instances = [due_date.diamond_jobs(n, rng=seed) for seed in range(20)]
    ratios = [due_date.anneal(jobs, rng=1).objective / due_date.exact(jobs).objective for jobs in instances]
    assert min(ratios) >= 1
    assert np.mean(ratios) <= 1.02


@pytest.mark.parametrize("n", [100, 10_000])
def test_annealing_beats_local_search(n):
    jobs = due_date.diamond_jobs(n, rng=0)
    schedule = due_date.anneal(jobs, rng=0)
    assert schedule.chains > 20
    assert schedule.objective < due_date.local_search(jobs).objective


def test_tiny_and_weightless_instances_get_valid_schedules(solved, solved_reals):
    for seed, (jobs, best) in enumerate(solved[:400] + solved_reals[:100]):
        schedule = due_date.anneal(jobs, rng=seed)
        check(jobs, schedule)
        assert schedule.objective >= best * (1 - 1e-12)


def test_a_seed_fixes_the_schedule_in_any_unit():
    jobs = due_date.diamond_jobs(30, rng=0)
    scaled = Jobs(jobs.processing / 1024, weight=jobs.weight * 4)
    assert np.array_equal(due_date.anneal(scaled, rng=5).start * 1024, due_date.anneal(jobs, rng=5).start)


def test_a_chain_samples_the_boltzmann_distribution():
    jobs, temperature = Jobs([4, 2, 7, 3, 5], weight=[1, 3, 2, 5, 4]), 15.0
    costs = np.array([due_date.v_shaped(jobs, x >> np.arange(5) & 1).objective for x in range(32)])
    odds = np.exp(-costs / temperature)
    mean = np.average(costs, weights=odds)
    chain = machine_for(jobs).run(temperature, 500_000)
    assert chain.mean == pytest.approx(mean, rel=0.005)
    assert chain.deviation**2 == pytest.approx(np.average((costs - mean) ** 2, weights=odds), rel=0.03)


@pytest.mark.parametrize("acceptance", [0.8, 0.95])
def test_the_first_temperature_solves_the_acceptance_equation(acceptance):
    machine = machine_for(due_date.diamond_jobs(50, rng=0))
    temperature = heat(machine, acceptance, 20_000)
    chain = machine.run(temperature, 100_000)
    uphill = chain.increases * np.exp(-chain.total_increase / chain.increases / temperature)
    assert (chain.decreases + uphill) / 100_000 == pytest.approx(acceptance, abs=0.01)


def test_cooling_follows_the_decrement_until_the_stop_rule_holds():
    class Scripted:
        lowest = 0.0

        def run(self, temperature, trials):
            temperatures.append(temperature)
            return Chain(1000.0, next(deviations), 1, 1, 100.0)

    temperatures, deviations = [], iter([2.0, 2.0, 0.01])
    assert cool(Scripted(), 6.0, delta=np.e - 1, stop=1e-5, trials=10) == 3
    assert temperatures == pytest.approx([6, 3, 2])


def test_a_smaller_delta_cools_more_slowly():
    jobs = due_date.diamond_jobs(50, rng=0)
    assert due_date.anneal(jobs, delta=0.01, rng=0).chains > 3 * due_date.anneal(jobs, rng=0).chains


@pytest.mark.parametrize(
    "options",
    [{"acceptance": 1}, {"delta": 0}, {"stop": 0}, {"stop": "x"}, {"chain_length": 1}, {"chain_length": 1e9}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(DataError, match=next(iter(options))):
        due_date.anneal(Jobs([1, 2]), **options)


def test_a_cap_on_trials_ends_the_cooling():
    jobs = due_date.diamond_jobs(20, rng=0)
    assert due_date.anneal(jobs, rng=0, most_trials=110).chains == 5 < due_date.anneal(jobs, rng=0).chains
