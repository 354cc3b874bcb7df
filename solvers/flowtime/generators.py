"""The random instances of Chu, of the KSA paper and of Deogun. All have uniform integer times."""

import re

from solvers.errors import DataError
from solvers.jobs import Jobs
from solvers.options import Seed, generator, job_count, real, whole_number


def chu_jobs(n: int, range_factor: float = 1.0, rng: Seed = None) -> Jobs:
    """Draw `n` jobs with processing times in 1..100 and releases in 1..50.5 n `range_factor`.

    This is Chu's scheme as Guo et al. state it. Near a factor of 1, work arrives as fast as it is done.
    """
    n = job_count(n)
    if not 0 < 50.5 * n * real(range_factor) <= 2**53:
        raise DataError(f"range_factor must be positive and at most 2**53 / (50.5 n), not {range_factor!r}.")
    # Rounded first, or a product such as 605.9999999999999 would lose its last release date.
    latest = max(1, int(round(50.5 * n * float(range_factor), 6)))
    return _uniform_jobs(n, (1, 100), (1, latest), rng)


def ksa_jobs(n: int, latest_release: int = 49, rng: Seed = None) -> Jobs:
    """Draw `n` jobs with processing times in 1..100 and releases in 0..`latest_release`.

    The KSA paper states 49, but the ratios between the columns of its Table 1 fit 24.
    """
    latest = whole_number("latest_release", latest_release, least=0, most=2**53)
    return _uniform_jobs(job_count(n), (1, 100), (0, latest), rng)


def deogun_jobs(
    n: int, release_range: str = "0-200", processing_range: str = "1-25", rng: Seed = None
) -> Jobs:
    """Draw `n` jobs from two ranges, written "low-high" as in Deogun's tables, both ends included."""
    processing = _ends("processing_range", processing_range, least=1)
    release = _ends("release_range", release_range, least=0)
    return _uniform_jobs(job_count(n), processing, release, rng)


def _ends(name: str, text: object, least: int) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,15})-(\d{1,15})", text) if isinstance(text, str) else None
    if not match or not least <= int(match[1]) <= int(match[2]):
        raise DataError(f"{name} must be text such as '1-25', with {least} <= low <= high, not {text!r}.")
    return int(match[1]), int(match[2])


def _uniform_jobs(n: int, processing: tuple[int, int], release: tuple[int, int], rng: Seed) -> Jobs:
    rng = generator(rng)
    return Jobs(rng.integers(*processing, n, endpoint=True), rng.integers(*release, n, endpoint=True))
