import gc
import os
import sys


def start(may_restart: bool = True) -> int:
    # The workers' hash seed, so that a set of strings has the same order here: in a constant, and inline.
    runs_code = len(sys.argv) == 1 or sys.argv[1] not in ("list", "status", "report", "predict", "--help")
    if may_restart and runs_code and "PYTHONHASHSEED" not in os.environ and sys.platform != "win32":
        words = [sys.executable, "-m", "sweep", *sys.argv[1:]]
        os.execve(sys.executable, words, os.environ | {"PYTHONHASHSEED": "0"})
    gc.set_threshold(50_000)  # Collecting while the packages load costs a tenth of their time.
    from sweep.cli.main import main

    status = main(sys.argv[1:])
    gc.freeze()  # And so does collecting them on the way out.
    return status


if __name__ == "__main__":
    # Under a debugger or a profiler, the command line is another, and is not run twice.
    sys.exit(start(may_restart=sys.orig_argv[1:3] == ["-m", "sweep"]))
