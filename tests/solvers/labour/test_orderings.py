import dataclasses

import numpy as np
import pytest
from scipy.optimize import linprog

from solvers import DataError, Jobs, check, labour
from solvers.labour import Project
from solvers.labour.bounds import simple_bound
from solvers.labour.network import network, ordered_by
from solvers.labour.relaxation import Relaxation

ORDERINGS = [labour.by_completion, labour.fixed_alpha, labour.best_alpha, labour.random_alpha_j]


@pytest.fixture(scope="module")
def relaxed(solved, crowded):
    return [(project, labour.x_lp(project), best) for project, best in solved[:100] + crowded[-200:]]


@pytest.fixture(scope="module")
def plants():
    projects = [labour.basf_project(4, 14, most_jobs=5, longest=6, rng=seed) for seed in range(6)]
    return [(project, labour.x_lp(project)) for project in projects]


def textbook_lp(project, horizon):
    """The least mean end of a last job that follows all others, with x[j, t] = 1 if job j starts at t."""
    n, times, duration = len(project), np.arange(horizon + 1), np.append(project.duration, 0)
    x = np.eye((n + 1) * len(times)).reshape(n + 1, len(times), -1)
    pairs = [*project.precedence, *((job, n) for job in range(n))]
    rows = [
        x[b, : t + 1].sum(0) - x[a, : max(0, t + 1 - duration[a])].sum(0) for a, b in pairs for t in times
    ]
    limits = [0] * len(rows)
    for resource, capacity in enumerate(project.capacity):
        for t in times:
            running = [(job, unit) for job in range(n) for unit in range(min(duration[job], t + 1))]
            rows.append(sum(project.demand[j][resource, u] * x[j, t - u] for j, u in running))
            limits.append(capacity)
    return linprog(times @ x[n], rows, limits, x.sum(1), np.ones(n + 1)).fun


def test_the_lp_bound_is_at_most_the_optimum(relaxed):
    assert all(lp.bound <= best for _, lp, best in relaxed)


def test_the_lp_bound_is_that_of_the_textbook_formulation(relaxed):
    decisive = 0
    for project, lp, _ in relaxed[-200:]:
        value = np.ceil(textbook_lp(project, lp.started.shape[1] - 1) - 1e-6)
        simple = simple_bound(network(project))
        assert lp.bound == max(value, simple)
        decisive += value > simple
    assert decisive > 10


def test_the_fractional_schedule_keeps_capacities_and_precedences(plants):
    for project, lp in plants:
        shares = np.diff(lp.started, prepend=0)
        loads = [
            np.convolve(row, need[0])[: len(row)] for row, need in zip(shares, project.demand, strict=True)
        ]
        assert shares.sum(axis=1) == pytest.approx(1)
        assert np.sum(loads, axis=0).max() <= 14.001
        first, second = project.precedence.T
        assert (lp.completion[first] + project.duration[second] <= lp.completion[second] + 1e-4).all()


@pytest.mark.parametrize("method", ORDERINGS)
def test_an_ordering_is_feasible_and_improvement_never_lengthens_it(relaxed, method):
    options = {"k": 4, "rng": 0} if method is labour.random_alpha_j else {}
    for project, lp, best in relaxed:
        before, after = (method(project, lp, improved, **options) for improved in (False, True))
        check(project, before)
        check(project, after)
        assert lp.bound == after.bound <= best <= after.objective <= before.objective


@pytest.mark.parametrize(
    ("method", "options", "start"),
    [
        (labour.fixed_alpha, {"alpha": 0.6}, [0, 1]),
        (labour.fixed_alpha, {"alpha": 0.7}, [1, 0]),
        (labour.by_completion, {}, [1, 0]),
    ],
)
def test_each_rule_reads_its_own_point_of_a_split_job(method, options, start):
    project = Project([1, 1], [1, 1], 1)
    started = np.array([[0.6, 0.6, 0.6, 1], [0, 1, 1, 1]])
    assert (
        method(project, Relaxation(2, started, np.array([2.2, 2]), project), **options).start.tolist()
        == start
    )


@pytest.mark.parametrize("improved", [False, True])
def test_best_alpha_is_the_best_of_all_fixed_alphas(plants, improved):
    for project, lp in plants[:3]:
        each = [labour.fixed_alpha(project, lp, improved, alpha).objective for alpha in np.unique(lp.started)]
        assert labour.best_alpha(project, lp, improved).objective == min(each)


def test_every_candidate_is_improved_and_not_only_the_best(plants):
    gains = [
        labour.improve(project, labour.random_alpha_j(project, lp, k=20, rng=0)).objective
        - labour.random_alpha_j(project, lp, True, k=20, rng=0).objective
        for project, lp in plants
    ]
    assert min(gains) >= 0 < max(gains)


def test_improve_brackets_the_optimum_from_a_serial_schedule_with_gaps(solved):
    for project, best in solved[:400]:
        first = labour.improve(project)
        serial = 10**9 * np.argsort(ordered_by(network(project), first.start))
        schedule = labour.improve(project, dataclasses.replace(first, start=serial))
        check(project, schedule)
        assert schedule.bound <= best <= schedule.objective <= project.duration.sum()


@pytest.mark.parametrize("start", [[0, 0], [0], [0, 1.5], [-1, 1]])
def test_improve_refuses_a_schedule_that_is_not_one(start):
    project = Project([1, 1], [1, 1], 1)
    with pytest.raises(DataError, match="schedule"):
        labour.improve(project, dataclasses.replace(labour.improve(project), start=np.array(start)))


def test_the_relaxation_of_another_project_is_refused():
    with pytest.raises(DataError, match="this project"):
        labour.by_completion(Project([1], [1], 1), labour.x_lp(Project([2], [1], 1)))


@pytest.mark.parametrize("project", [Project([1] * 501, [1] * 501, 1), Project([10**5] * 3, [1] * 3, 1)])
def test_a_project_too_large_for_the_lp_is_sent_to_solve(project):
    with pytest.raises(DataError, match=r"labour\.solve"):
        labour.x_lp(project)


@pytest.mark.parametrize("method", [*ORDERINGS, labour.x_lp, labour.improve, labour.solve])
def test_machine_jobs_are_refused(method):
    with pytest.raises(DataError, match="take a Project"):
        method(Jobs([1]))


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (labour.fixed_alpha, {"alpha": 1.5}),
        (labour.random_alpha_j, {"k": 0}),
        (labour.best_alpha, {"improved": "no"}),
        (labour.solve, {"time_limit": -1}),
    ],
)
def test_a_bad_option_is_named(method, options):
    with pytest.raises(DataError, match=f"^{next(iter(options))} "):
        method(Project([1], [1], 1), **options)
