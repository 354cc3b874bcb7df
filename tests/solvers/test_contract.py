"""What every method promises, whatever its family."""

import dataclasses
import inspect
import re

import numpy as np
import pytest

import solvers
from solvers import CheckError, DataError, Jobs, Project, check
from solvers.cli.catalogue import FEATURES, methods_of

METHODS = [method for family in FEATURES for method in methods_of(family).values()]
ON_JOBS = [method for method in METHODS if method.family != "labour"]
DATA = {"release": [0, 1, 1, 9], "weight": [2, 1, 3, 1], "priority": [2, 1, 2, 1], "machines": 2}
AWKWARD = {
    "one job": {"processing": [3], "release": [2], "weight": [2], "priority": [2], "machines": 3},
    "ties": {"processing": [2] * 4, "release": [1] * 4, "weight": [3] * 4, "machines": 2},
    "reals": DATA | {"processing": [0.3, 0.1, 2.7, 1.1], "release": [0.2, 0.3, 0, 0.7]},
    "no weight": DATA | {"processing": [4, 2, 6, 1], "weight": [0] * 4},
    "some zero weights": DATA | {"processing": [4, 2, 6, 1], "weight": [0, 2, 0, 1]},
    "spare machines": DATA | {"processing": [4, 2, 6, 1], "machines": 10**12},
    "huge": DATA | {"processing": [4 * 10**14, 2 * 10**14, 10**15, 10**14], "release": [10**15, 0, 1, 5]},
}
# The refusals that the methods' pages state.
REFUSED = {
    "weighted.x_lp": ("reals", "huge"),
    "tardiness.exact": ("reals", "huge"),
    "due_date.exact": ("reals",),
    "due_date.kanet": ("reals", "some zero weights", "spare machines", "huge"),
}
GENERATORS = [
    (solvers.flowtime.guo_jobs, {"n": 5, "R": 10}),
    (solvers.flowtime.chu_jobs, {"n": 5}),
    (solvers.flowtime.ksa_jobs, {"n": 5}),
    (solvers.flowtime.deogun_jobs, {"n": 5}),
    (solvers.weighted.savelsbergh_jobs, {"n": 5}),
    (solvers.tardiness.potts_jobs, {"n": 5}),
    (solvers.due_date.diamond_jobs, {"n": 5}),
    (solvers.parallel_due_date.diamond_jobs, {"n": 5, "m": 2}),
    (solvers.priority.two_class_jobs, {"n": 5, "m": 2}),
    (solvers.labour.basf_project, {"orders": 2}),
]
NONSENSE = ["soon", -1, float("nan"), 10**400, [[1.5]], object()]


def each(methods):
    return pytest.mark.parametrize("method", methods, ids=lambda method: method.name)


def only_its_data(method, data):
    data = data | {"due": [3, 0, 8, 9][: len(data["processing"])]}
    return Jobs(**{key: data[key] for key in data if key in ("processing", *FEATURES[method.family])})


def instance(method):
    if method.family == "labour":
        return Project([2, 2, 3], [[4, 1], [4, 1], 2], 5, [(0, 1)])
    weight = {"weight": [1] * 4} if method.name == "due_date.kanet" else {}
    return only_its_data(method, DATA | {"processing": [4, 2, 6, 1]} | weight)


def options(function):
    return [name for name in inspect.signature(function).parameters if name not in ("jobs", "progress")]


@each(METHODS)
def test_the_summary_states_a_guarantee_or_that_there_is_none(method):
    assert re.search("optimal|[Ww]ithin|lower bound|above its bound|never|no guarantee", method.guarantee)


@each(ON_JOBS)
def test_awkward_jobs_get_a_sound_answer_or_a_stated_refusal(method):
    for name, data in AWKWARD.items():
        jobs = only_its_data(method, data)
        if name in REFUSED.get(method.name, ()):
            with pytest.raises(DataError):
                method.function(jobs)
        else:
            check(jobs, method.function(jobs))


@each(ON_JOBS)
def test_data_that_the_problem_lacks_is_refused_in_the_name_of_the_method(method):
    for feature in DATA.keys() - FEATURES[method.family]:
        with pytest.raises(DataError, match=f"^{method.name} .* Leave out `{feature}`"):
            method.function(Jobs([4, 2, 6, 1], **{feature: DATA[feature]}))


@each(METHODS)
def test_a_bad_instance_or_option_is_a_data_error(method):
    with pytest.raises(DataError):
        method.function([4, 2])
    for name in options(method.function):
        for value in NONSENSE:
            if (name, value) != ("rng", 10**400):  # A seed may have any size.
                with pytest.raises(DataError):
                    method.function(instance(method), **{name: value})


@pytest.mark.parametrize(("draw", "given"), GENERATORS)
def test_a_generator_refuses_bad_options_and_an_absurd_size(draw, given):
    wrong = [{name: value} for name in options(draw) for value in NONSENSE]
    wrong.remove({"rng": 10**400})
    for option in [*wrong, {next(iter(given)): 10**12}]:
        with pytest.raises(DataError):
            draw(**given | option)


@each([method for method in METHODS if "rng" in options(method.function)])
def test_a_seed_stands_for_its_generator(method):
    jobs = instance(method)
    seeded, given = (method.function(jobs, rng=rng) for rng in (7, np.random.default_rng(7)))
    assert np.array_equal(seeded.start, given.start)


@each([method for method in METHODS if "time_limit" in options(method.function)])
def test_with_no_time_a_search_brackets_the_optimum(method):
    jobs = instance(method)
    hurried = method.function(jobs, time_limit=0)
    check(jobs, hurried)
    assert hurried.bound <= method.function(jobs).objective <= hurried.objective


@each([method for method in METHODS if not method.is_bound])
def test_check_rejects_a_tampered_schedule(method):
    jobs = instance(method)
    schedule = method.function(jobs)
    check(jobs, schedule)
    changes = [
        {"start": 0 * schedule.start},
        {"start": schedule.start + 1},
        {"start": schedule.start - 100},
        {"start": schedule.start[1:]},
        {"objective": schedule.objective - 1},
        {"objective": "none", "bound": None},
        {"bound": schedule.objective + 1},
        {"bound": schedule.objective - 1, "optimal": True},
        {"problem": "flowtime" if method.family == "labour" else "labour"},
    ]
    if method.family != "labour":
        changes.append({"machine": schedule.machine + jobs.machines})
    if schedule.due_date is not None:
        changes += [{"due_date": None}, {"due_date": schedule.due_date + 100}]
    for change in changes:
        with pytest.raises(CheckError):
            check(jobs, dataclasses.replace(schedule, **change))
