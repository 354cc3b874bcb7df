from typing import NamedTuple

import pytest

from solvers.cli import main

FILES = {
    "jobs.csv": "Name,p,r,w\nCut frame,4,0,1.5\nWeld,2,1,2\nPaint,6,3,1\nPack,1,4,3\n",
    "dated.csv": "job,p,w,Due date\nA,4,1,4\nB,2,3,3\nC,6,1,20\n",
    "classes.csv": "job,p,priority\nA,4,2\nB,2,1\nC,6,1\nD,1,2\n",
    "plant.dzn": "L=3;\nno=2;\nnjo=[2,1];\ndjo=[2,3];\ntrab=[2,1,2,2,1];\nnprec=1;\nprec=[| 1, 3 |];\n",
}


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder that holds FILES."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run
