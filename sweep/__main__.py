import gc
import os
import sys

if __name__ == "__main__":
    # The workers' hash seed, so that a set of strings has the same order here: in a constant, and inline.
    # Under a debugger or a profiler, the command line is another, and is not run twice.
    runs_code = len(sys.argv) == 1 or sys.argv[1] not in ("list", "status", "report", "predict", "--help")
    if runs_code and "PYTHONHASHSEED" not in os.environ and sys.orig_argv[1:3] == ["-m", "sweep"]:
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONHASHSEED": "0"})
    gc.set_threshold(50_000)  # Collecting while the packages load costs a tenth of their time.
    from sweep.cli.main import main

    status = main(sys.argv[1:])
    gc.freeze()  # And so does collecting them on the way out.
    sys.exit(status)
