"""python -m solvers FAMILY.NAME FILE: solve one file with one method."""

import io
import os
import shutil
import sys
from collections.abc import Sequence

from solvers.cli.arguments import parse
from solvers.cli.catalogue import listing
from solvers.errors import CheckError, DataError

_USAGE = """\
Solve a file:        python -m solvers FAMILY.NAME FILE [--machines M] [--json] [--output FILE] [--gantt FILE]
A method's options:  python -m solvers FAMILY.NAME --help"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0 done, 1 a schedule that fails its check, 2 bad input, 130 interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may lack the letters of a job's name.
    try:
        _answer(sys.argv[1:] if arguments is None else arguments)
    except DataError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except CheckError as error:
        print(
            f"error: The schedule fails its check, which is a fault of the method. {error}", file=sys.stderr
        )
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would try to flush once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _answer(arguments: Sequence[str]) -> None:
    if set(arguments) <= {"-h", "--help"}:
        print(listing(shutil.get_terminal_size((110, 24)).columns), _USAGE, sep="\n", flush=True)
        return
    request = parse(arguments)
    from solvers.cli.solve import solve  # Help and mistakes need not wait for Polars.

    solve(request)
