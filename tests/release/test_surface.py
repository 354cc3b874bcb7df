"""Whatever a release offered is still there. The recorded lists are never edited; a release adds its own."""

import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def present(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("surface"))
        patch.setenv("PYTHONHASHSEED", "0")
        return set(runpy.run_path(str(HERE / "surface.py"))["surface"]())


@pytest.fixture(params=sorted(HERE.glob("surface-*.txt")), ids=lambda path: path.stem)
def released(request):
    return set(request.param.read_text().splitlines())


def test_the_surface_only_grows(released, present):
    relaxed = {line.replace(" optional", " required") for line in present}
    assert sorted(released - present - relaxed) == []


def test_no_released_function_has_a_new_required_parameter(released, present):
    required = [line for line in present - released if line.endswith(" required")]
    assert [line for line in required if f"name {line.split()[1]}" in released] == []
