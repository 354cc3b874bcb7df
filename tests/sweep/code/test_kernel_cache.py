"""Numba's disk cache never answers with the machine code of an earlier text."""

import pytest

HELPER = "import numba\n@numba.njit\ndef factor(): return 10\n"
CODE = """
import numba
from helper import factor

@numba.njit({signature}cache=True)
def kernel(n): return n * factor()

def f(n): return {{"value": kernel(n), "compiled": len(kernel.stats.cache_misses)}}
"""


def run(project, out, **options):
    assert project.command("study=demo.yaml", "engine=inline", f"out={out}", **options).status == 0
    return project.table(out).select("value", "compiled").row(0)


@pytest.mark.parametrize("signature", ["", "'i8(i8)', "])
def test_an_edit_is_used_also_after_a_write_has_failed(project, signature):
    project.write("helper.py", HELPER)
    project.define(CODE.format(signature=signature), "factors: {n: 2}\nsolvers: {f: mine.f}")
    assert run(project, "first") == (20, 1)
    project.edit("helper.py", "10", "77")
    assert run(project, "second", prefix=["prlimit", "--fsize=6000"]) == (154, 1)
    assert run(project, "third") == (154, 1)
    assert run(project, "fourth") == (154, 0)
    assert len(list(project.folder.rglob("*.kernel"))) == 1
