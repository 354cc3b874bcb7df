"""Why rows of format 1 may be wrong, judged from the code that made them. The manual lists the reasons."""

import inspect
import sys

from sweep.code.commands.command import command
from sweep.code.commands.placeholders import FIELD
from sweep.code.fingerprint.reach import Reach
from sweep.code.modules import was_loaded_before
from sweep.code.shipping.module_globals import LARGE
from sweep.study.wiring import Function

_MAKES_GENERATORS = {"default_rng", "RandomState", "Random", "Generator"}
_TIME_TYPES = {"timedelta64", "datetime64"}
# Nothing from these was ever a record or a number in disguise.
_PLAIN_PACKAGES = {"numpy", "numba", "solvers", "sweep", "highspy", ""}


def doubts(function: Function, reach: Reach, replicates: int, flags: set[str]) -> list[str]:
    """`flags` are the factors that have boolean levels."""
    names = reach.named.globals | reach.named.attributes
    own_kernels = [
        kernel for (module, _), kernel in reach.kernels.items() if module.partition(".")[0] != "solvers"
    ]
    # SciPy's `rvs` draws from the global generator unless it is given one.
    draws = reach.draws_globally or reach.generators or ("rvs" in names and "rng" not in function.extras)
    holds = (
        function.key.startswith("inputs.") and not function.extras and not names.isdisjoint(_MAKES_GENERATORS)
    )
    large = any(size > LARGE and was_loaded_before(module) for (module, _), size in reach.sizes.items())
    found = {
        "repeated random numbers": draws or (holds and replicates > 1),
        "run old machine code from Numba's cache": any(
            type(k._cache).__name__ != "NullCache" for k in own_kernels
        ),
        "kept a large global from its workers": large,
        "stored a time in another unit": not names.isdisjoint(_TIME_TYPES),
        "spelled an argument in another way": isinstance(function.call, command)
        and _is_respelled(function.call, flags),
        "not awaited an async function": inspect.iscoroutinefunction(function.call),
    }
    return [doubt for doubt, applies in found.items() if applies]


def _is_respelled(call: command, flags: set[str]) -> bool:
    fields = [found for text in call.fixed_keys["args"] for found in FIELD.finditer(text)]
    return any(found[2] or (found[1] in flags and not found[3]) for found in fields)


def result_doubts(solver: Function, reaches: list[Reach]) -> list[str]:
    """For rows that left out a result, or kept one as text. Most such results are plain arrays."""
    if str(getattr(solver.call, "__module__", "")).startswith("solvers."):
        return []
    foreign = any(reach.packages - _PLAIN_PACKAGES - sys.stdlib_module_names for reach in reaches)
    namespace = any("Namespace" in name for r in reaches for name in r.named.globals | r.named.attributes)
    return ["left out a record or a number"] if foreign or namespace else []
