"""Bounds on the relative error that need no schedule (Diamond, sections 3.5 to 3.7).

Each is a cap on what unequal machine starts can cost, over a floor under the relaxed optimum. `times` are
the processing times, longest first. The first `q` of them are tardy, and the next is the longest early job.
The due-date penalty is below the tardiness penalty, and there are no more machines than jobs.
"""

import math

import numpy as np

from solvers.jobs import Array
from solvers.parallel_due_date.penalties import Penalties


def closed_form(times: Array, m: int, q: int, penalties: Penalties) -> float | None:
    """The bound that the thesis tabulates: Corollary 6, 7 or 9, or Proposition 10."""
    n = len(times)
    idle, due, early, tardy, zero_idle = penalties
    rate = (early + tardy) * (n / m + 2) if zero_idle else idle + n * due / m
    if due > 0:
        # The printed floor takes q + 1 >= n due / tardy, but q is rounded down to a multiple of m. The
        # first q + 1 labels are a floor in every case, so the printed one stands only where it is lower.
        printed = n * n * due * (due / tardy) ** 2 / (2 * m)
        proved = tardy * q * (q / m + 1) / 2 + n * due / m
        return _ratio((m - 1) * rate, min(printed, proved))
    rest = max(0, n - 2 * m)
    floor = min(early, tardy) * rest * (rest + 1) / (4 * m) * float(times[-1])
    return _ratio((m - 1) * rate * float(times[0]), floor)


def from_times(times: Array, m: int, q: int, penalties: Penalties) -> float | None:
    """The tighter bound that reads every processing time: Proposition 5, or Proposition 8 over 4."""
    n = len(times)
    idle, due, early, tardy, zero_idle = penalties
    longest_early = float(times[q])
    if zero_idle:
        rate = (early + tardy) * (1 + min(longest_early / float(times[-1]), math.ceil(n / m)))
    else:
        rate = idle + n * due / m
    # Proposition 4 with the ceilings of its proof. Its printed floor(j / m) can exceed the true label.
    leading = tardy * (np.arange(q) // m + 1)
    others = n * due / m + min(early, tardy) * (np.arange(n - q) // (2 * m))
    floor = float((np.concatenate((leading, others)) * times).sum())
    return _ratio((m - 1) * rate * longest_early, floor)


def _ratio(cap: float, floor: float) -> float | None:
    if cap == 0:
        return 0.0
    return cap / floor if floor > 0 and math.isfinite(cap / floor) else None
