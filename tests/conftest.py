import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No deadline: the first example of a test may compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public benchmark files, which are not part of the repository."""
    folder = Path(os.environ.get("SOLVER_SWEEP_DATA", Path(__file__).parents[1] / "data"))
    if not folder.is_dir():
        pytest.skip("the public benchmark files are not in data/ or SOLVER_SWEEP_DATA")
    return folder
