"""The position-label algorithm (Diamond, chapter 3).

Charging the due date to the machines' mean early load, not to their largest, gives each position a cost for
a unit of processing time: its label. Longest job to least label is then optimal, and a lower bound for the
true problem. Labels do not depend on the machine, so the jobs go out in rounds of one for each machine.
"""

from dataclasses import dataclass

import numpy as np

from solvers.jobs import Array, Jobs, require
from solvers.parallel_due_date.a_priori import closed_form, from_times
from solvers.parallel_due_date.penalties import Penalties, validated
from solvers.schedule import Schedule


@dataclass(frozen=True, eq=False, kw_only=True)
class LabelledSchedule(Schedule):
    """`gap` is the posterior bound on the relative error, and `gap <= a_priori_tight <= a_priori`.

    An a priori bound is None where the theory gives no finite one. `a_priori_ratio` is `a_priori / gap`.
    """

    penalties: Penalties
    idle_time: float
    a_priori: float | None
    a_priori_tight: float | None
    a_priori_ratio: float | None


def position_labels(
    jobs: Jobs, idle: float = 1, due: float = 0.5, early: float = 1, tardy: float = 1, zero_idle: bool = False
) -> LabelledSchedule:
    """Diamond's position labels, in O(n log n): within its a priori error bound of the optimum.

    The objective is `idle` x idle time + n x `due` x due date + `early` x earliness + `tardy` x tardiness.
    With `zero_idle` every machine in use starts at time 0. It is optimal on one machine, or if due >= tardy.
    """
    require(jobs, "parallel_due_date.position_labels", "machines")
    penalties = validated(idle, due, early, tardy, zero_idle)
    n = len(jobs)
    m = min(jobs.machines, n)  # A machine without a job costs nothing.
    order = np.argsort(-jobs.processing, kind="stable")
    times = jobs.processing[order]
    labels, is_early = _rounds(n, m, penalties)
    starts, due_date, delay = _timetable(times, m, is_early, penalties.zero_idle)
    start, machine = np.empty_like(times), np.empty(n, np.int64)
    start[order], machine[order] = starts, np.arange(n) % m

    idle_time = 0 * due_date if zero_idle else delay
    objective = _cost(starts + times - due_date, due_date, idle_time, penalties)
    bound = float((np.repeat(labels, m)[:n] * times).sum())
    delay_is_free = not zero_idle and idle == due == 0
    optimal = bool(delay == 0 or delay_is_free or bound >= objective)
    a_priori: float | None = 0.0
    tight: float | None = 0.0
    if is_early.any():
        q = m * int(is_early.argmax())
        a_priori, tight = closed_form(times, m, q, penalties), from_times(times, m, q, penalties)
    return LabelledSchedule(
        start,
        machine,
        objective,
        bound=objective if optimal else bound,
        optimal=optimal,
        due_date=due_date,
        problem="parallel_due_date",
        penalties=penalties,
        idle_time=idle_time,
        a_priori=a_priori,
        a_priori_tight=tight,
        a_priori_ratio=a_priori * bound / (objective - bound) if a_priori and not optimal else None,
    )


def _rounds(n: int, m: int, penalties: Penalties) -> tuple[Array, Array]:
    """The label of each round (equation 3.17), least first, and whether its jobs are early."""
    count = -(-n // m)
    tardy_labels = penalties.tardy * np.arange(1, count + 1)
    if penalties.due >= penalties.tardy:
        # No due date after 0 pays for itself. All jobs are tardy, and the rounds give SPT.
        return tardy_labels, np.zeros(count, np.bool_)
    early_labels = n * penalties.due / m + penalties.early * np.arange(count)
    # Tardy positions win ties, as Proposition 3 assumes.
    labels = np.concatenate((tardy_labels, early_labels))
    chosen = np.argsort(labels, kind="stable")[:count]
    return labels[chosen], chosen >= count


def _timetable(times: Array, m: int, is_early: Array, zero_idle: bool) -> tuple[Array, float, float]:
    """The starts, the due date, and the total delay that ends each machine's early jobs on that date."""
    grid = np.zeros((len(is_early), m), times.dtype)
    grid.flat[: len(times)] = times
    early_load = grid[is_early].sum(axis=0)
    delays = early_load.max() - early_load
    # In time, the early rounds run from long to short, and then the tardy ones from short to long.
    rounds = np.concatenate((np.flatnonzero(is_early), np.flatnonzero(~is_early)[::-1]))
    clock = np.cumsum(np.vstack((0 * delays if zero_idle else delays, grid[rounds])), axis=0)
    grid[rounds] = clock[:-1]
    due_date = clock[is_early.sum(), early_load.argmax()]
    return grid.ravel()[: len(times)], due_date.item(), delays.sum().item()


def _cost(lateness: Array, due_date: float, idle_time: float, penalties: Penalties) -> float:
    return float(
        penalties.idle * idle_time
        + penalties.due * len(lateness) * due_date
        - penalties.early * lateness[lateness < 0].sum()
        + penalties.tardy * lateness[lateness > 0].sum()
    )
