"""One Hydra application under Hydra's own sweeper and under this one: python benchmarks/hydra_app.py"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "hydra_app"
SWEEPER = ["hydra/sweeper=sweep", "hydra.sweeper.report=false"]


def command(steps: int) -> list[str]:
    return [
        sys.executable,
        "app.py",
        "-m",
        "optimizer=plain,momentum",
        "lr=0.1,0.2",
        f"steps=range(0,{steps})",
    ]


def seconds(words: list[str], folder: Path) -> float:
    began = time.perf_counter()
    subprocess.run(words, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(EXAMPLE, Path(scratch, "app"))
        own = seconds(command(50), folder)
        print(f"200 jobs under Hydra's sweeper: {own:.1f} s")
        for label, steps in (("under ours", 50), ("repeated", 50), ("extended by 20 jobs", 55)):
            ours = seconds([*command(steps), *SWEEPER], folder)
            print(f"  {label}: {ours:.1f} s, {ours / own:.2f}x", flush=True)
