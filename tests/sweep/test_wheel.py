import shlex
import subprocess
import sys
import zipfile

import pytest
from projects import REPOSITORY, with_mounts


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=REPOSITORY, check=True, capture_output=True)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site-packages")
    return folder / "site-packages"


def test_the_wheel_carries_the_studies_their_tables_and_the_slurm_group(installed):
    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*.*")}

    assert files(installed / "sweep" / "conf") == files(REPOSITORY / "conf")


def test_it_runs_from_an_empty_folder_with_nowhere_to_cache_kernels(project, installed):
    place = shlex.quote(str(installed))
    read_only = with_mounts(f'mount --bind {place} {place}; mount -o remount,ro,bind {place}; "$@"')
    variables = {"PYTHONPATH": str(installed), "XDG_CACHE_HOME": str(installed / "cache")}
    result = project.command("study=quickstart", "workers=1", prefix=read_only, **variables)
    assert result.status == 0, result.output
    assert project.table("outputs/quickstart").height == 250
    assert (project.folder / "outputs/quickstart/report.html").is_file()
    assert '"solvers": "' in (project.folder / "outputs/quickstart/manifest.json").read_text()
