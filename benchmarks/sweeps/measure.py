"""Timing a whole command."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Measure:
    seconds: float
    megabytes: float  # the peak of the command's own process, without its workers
    output: str


def python(*words: object, status: int = 0) -> Measure:
    with tempfile.TemporaryFile("w+") as output:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen([sys.executable, *map(str, words)], stdout=output, stderr=subprocess.STDOUT)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        seconds = time.perf_counter() - began
        output.seek(0)
        text = output.read()
    if process.returncode != status:
        sys.exit(f"{words} ended with status {process.returncode}:\n{text}")
    return Measure(seconds, peak / 1e6, text)
