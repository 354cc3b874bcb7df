"""Random instances, and those of OR-Library."""

import os

import numpy as np

from solvers.errors import DataError
from solvers.files.raw import first_bytes, marked_encoding
from solvers.jobs import Jobs
from solvers.options import Seed, fraction, generator, job_count, real, whole_number

_IN_EACH_FILE = 125
_LARGEST_FILE = 2**26


def potts_jobs(
    n: int, tardiness: float = 0.6, spread: float = 0.6, arrivals: float = 0, rng: Seed = None
) -> Jobs:
    """Draw `n` jobs as for OR-Library's sets: p from 1 to 100, and w from 1 to 10.

    With P the total of p, due dates are uniform within P (1 - `tardiness` +- `spread` / 2), and 0 where that
    is negative. Release dates are uniform up to `arrivals` x P, and no due date comes before its job's
    release.
    """
    n, draw = job_count(n), generator(rng)
    middle, half = 1 - fraction("tardiness", tardiness), fraction("spread", spread) / 2
    if not 0 <= real(arrivals) <= 1000:
        raise DataError(f"arrivals must be a number from 0 to 1,000, not {arrivals!r}.")
    processing, weight = draw.integers(1, 101, n), draw.integers(1, 11, n)
    total = int(processing.sum())
    due = draw.integers(round(total * (middle - half)), round(total * (middle + half)), n, endpoint=True)
    release = draw.integers(0, round(total * arrivals), n, endpoint=True)
    return Jobs(processing, release, weight, due=np.maximum(due, release))


def read_orlib(file: str | os.PathLike[str], instance: int = 1, size: int | None = None) -> Jobs:
    """One instance, counted from 1, of a file such as wt40.txt: its processing times, weights and due dates.

    The file does not say how many jobs each has. Without `size`, it is taken to hold 125 instances.
    """
    if not isinstance(file, str | os.PathLike):
        raise DataError(f"file must be a path, not {file!r}.")
    name = os.fspath(file)
    if len(data := first_bytes(name, _LARGEST_FILE + 1, "file of instances")) > _LARGEST_FILE:
        raise DataError(f"{name}: a file of instances may hold at most {_LARGEST_FILE // 2**20} MB.")
    words = data.decode(marked_encoding(data) or "utf-8", errors="replace").strip("\ufeff\x1a").split()
    for word in words:
        if not (word.isascii() and word.isdigit() and len(word) < 16):
            raise DataError(
                f"{name}: OR-Library's layout has only whole numbers, not {word[:30]!r}. Remove that."
            )
    n = len(words) // (3 * _IN_EACH_FILE) if size is None else whole_number("size", size)
    if not n or not words or len(words) % (3 * n * (_IN_EACH_FILE if size is None else 1)):
        raise DataError(
            f"{name}: its {len(words):,} numbers are not three for each job of "
            f"{f'{_IN_EACH_FILE} instances' if size is None else f'instances of {n} jobs'}. "
            "Give the jobs in one instance as `size`."
        )
    first = 3 * n * (whole_number("instance", instance, most=len(words) // (3 * n)) - 1)
    processing, weight, due = np.array(words[first : first + 3 * n], np.int64).reshape(3, n)
    return Jobs(processing, weight=weight, due=due)
