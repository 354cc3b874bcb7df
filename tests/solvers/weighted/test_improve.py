from itertools import combinations

import numpy as np
import pytest

from solvers import DataError, Jobs, check, weighted


def neighbours(order, size, reach):
    for positions in map(list, combinations(range(len(order)), size)):
        if positions[-1] - positions[0] <= reach:
            for turn in range(1, size):
                other = order.copy()
                other[positions] = np.roll(order[positions], turn)
                yield other


@pytest.mark.parametrize(("moves", "sizes"), [("pairs", [2]), ("triples", [2, 3])])
@pytest.mark.parametrize("reach", [None, 3])
def test_no_exchange_improves_the_result(draw, cost, moves, sizes, reach):
    for seed in range(120):
        jobs = draw(seed, 1 + seed % 12)
        schedule = weighted.improve(jobs, "random", moves=moves, reach=reach, rng=seed)
        check(jobs, schedule)
        for size in sizes:
            for other in neighbours(np.argsort(schedule.start), size, reach or len(jobs)):
                assert cost(jobs, other) >= schedule.objective - 1e-9


@pytest.mark.parametrize("moves", ["pairs", "triples", "sampled_pairs"])
@pytest.mark.parametrize("start", ["swpt", "by_completion", "fixed_alpha", "best_alpha", "k_best_alpha"])
def test_the_result_is_never_worse_than_its_start(draw, start, moves):
    for seed in range(30):
        jobs = draw(seed, 1 + seed)
        schedule = weighted.improve(jobs, start, moves=moves, rng=seed)
        check(jobs, schedule)
        assert schedule.objective <= getattr(weighted, start)(jobs).objective + 1e-9


@pytest.mark.parametrize("start", ["random_alpha", "random_alpha_j"])
def test_a_random_start_improves_the_tries_that_the_method_would_make(start):
    jobs, rng = weighted.savelsbergh_jobs(60, "hard", rng=0), np.random.default_rng(5)
    each = [weighted.improve(jobs, getattr(weighted, start)(jobs, rng=rng), reach=2) for _ in range(4)]
    assert weighted.improve(jobs, start, k=4, reach=2, rng=5).objective == min(s.objective for s in each)


def test_every_candidate_is_improved_not_only_the_best():
    for seed in range(10):
        jobs = weighted.savelsbergh_jobs(30, "hard", rng=seed)
        starts = [weighted.fixed_alpha(jobs, "bpp2", alpha=i / 4) for i in range(5)]
        least = min(weighted.improve(jobs, start).objective for start in starts)
        assert weighted.improve(jobs, "k_best_alpha", "bpp2", k=4).objective == least


def test_sampled_pairs_improve_a_large_schedule_repeatably():
    jobs = weighted.savelsbergh_jobs(20_000, "synthetic2", a=1.5, rng=0)
    first, second = (weighted.improve(jobs, "fixed_alpha", moves="sampled_pairs", rng=1) for _ in range(2))
    assert first.objective == second.objective < weighted.fixed_alpha(jobs).objective


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "exact"}, "start must be"),
        ({"start": [0, 1]}, "start must be"),
        ({"start": "swpt", "k": 3}, "no use for k"),
        ({"moves": "quads"}, "Choose from"),
        ({"reach": 0}, "reach"),
    ],
)
def test_bad_options_are_refused(interrupted, options, message):
    with pytest.raises(DataError, match=message):
        weighted.improve(interrupted, **options)


def test_a_schedule_of_another_size_is_refused(interrupted):
    with pytest.raises(DataError, match="schedule of these jobs"):
        weighted.improve(Jobs([1, 2, 3]), weighted.swpt(interrupted))
