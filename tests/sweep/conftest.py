import pytest
from projects import Project

from sweep.run.on_ray.local import local_ray


@pytest.fixture
def project(tmp_path, monkeypatch):
    folder = tmp_path / "my projéct"
    folder.mkdir()
    monkeypatch.chdir(folder)
    project = Project(folder)
    yield project
    project.close()


@pytest.fixture(scope="session")
def shared_ray():
    """A run in this process uses the Ray that the process is connected to."""
    with local_ray(2):
        yield
