"""Edits that must change the identity of a solver's rows, and edits that must not."""

import pytest

from sweep.config.compose import compose
from sweep.study.prepare import prepared

OTHER = "NAME = 'a'\ndef solve(n): return n + 1\n"


def identity(project, code, other):
    project.write("mine.py", code)
    project.write("other.py", other)
    project.write("demo.yaml", "factors: {n: 1}\nsolvers: {f: mine.f}")
    with prepared(compose("demo.yaml", [])) as experiment:
        return experiment.grid.design.solvers[0].code


@pytest.mark.parametrize(
    "code",
    [
        "import dataclasses as d\n@d.dataclass(slots=True)\nclass C: a: int = 111\ndef f(n): return C().a",
        "import dataclasses as d\n@d.dataclass(eq=111 > 200)\nclass C: a: int\ndef f(n): return C(1) == C(1)",
        "import functools\n@functools.singledispatch\ndef g(n): ...\n@g.register\ndef _(n: int): return 111\n"
        "def f(n): return g(n)",
        "P = {}\ndef set_up(**k): P.update(k)\nset_up(a=111)\ndef f(n): set_up(); return P['a']",
        "import types\nP = types.MappingProxyType({'a': 111})\ndef f(n): return P['a']",
        "import numpy\ng = numpy.frompyfunc(lambda n: 111, 1, 1)\ndef f(n): return g(n)",
        "def f(n): return f.bonus\nf.bonus = 111",
        "class M(type):\n    def g(c): return 111\nclass C(metaclass=M): ...\ndef f(n): return C.g()",
        "class R: ...\nclass A(R): cost = 111\ndef f(n): return R.__subclasses__()[0].cost",
        "def make(k): return lambda n: k\nf = make(111)",
        "class C:\n    def __call__(self, n): return 111\nf = C()",
    ],
)
def test_an_edit_in_the_module_is_seen(project, code):
    assert identity(project, code, OTHER) != identity(project, code.replace("111", "222"), OTHER)


@pytest.mark.parametrize(
    "code",
    [
        "import other\nM = {'a': other}\ndef f(n): return M['a'].solve(n)",
        "import other\ndef drive(m, n): return m.solve(n)\ndef f(n): return drive(other, n), other.NAME",
        "import other\ndef f(n, m=other): return m.solve(n)",
        "import other\ndef f(n): return getattr(other, 'solve')(n)",
        "import importlib\ndef f(n): return importlib.import_module('other').solve(n)",
        "def f(n):\n    from other import solve\n    return solve(n)",
    ],
)
def test_an_edit_in_a_module_that_is_reached_indirectly_is_seen(project, code):
    assert identity(project, code, OTHER) != identity(project, code, OTHER.replace("+ 1", "+ 2"))


def test_a_bare_annotation_and_an_unrelated_function_beside_getattr_change_nothing(project):
    code = "import other\ndef f(n):\n    return other.solve(getattr(n, 'real'))"
    annotated = code.replace("    return", "    x: int\n    return")
    assert identity(project, code, OTHER) == identity(project, annotated, OTHER + "def new(): ...")
