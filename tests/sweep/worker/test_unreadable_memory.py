"""macOS refuses to tell what a child shares, and of some children tells only `ps` anything."""

import sys

import psutil
import pytest

from sweep import processes

HOG = "import time; block = b'x' * 400_000_000; time.sleep(20)"


def denied(process):
    raise psutil.AccessDenied(process.pid)


@pytest.mark.parametrize("refused", [["memory_full_info"], ["memory_full_info", "memory_info"]])
def test_a_large_child_does_not_pass_a_small_limit(project, monkeypatch, refused):
    for name in refused:
        monkeypatch.setattr(psutil.Process, name, denied)
    project.write("hog.py", HOG)
    program = f"{{_target_: sweep.command, args: [sh, -c, '{sys.executable} hog.py; true']}}"
    project.define("", f"solvers: {{f: {program}}}\nlimits: {{memory: 100MB}}")
    project.run()
    assert project.table()["status"].item() == "memory"


def test_memory_that_nothing_can_read_is_an_error(monkeypatch):
    monkeypatch.setattr(psutil.Process, "memory_info", denied)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(OSError, match="cannot be read"):
        processes.memory_bytes([psutil.Process().pid])
