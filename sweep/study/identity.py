"""What must be the same for a stored row to stand in for a new one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sweep.code.command import command
from sweep.code.distributions import version_of
from sweep.code.fingerprint.reach import Reach
from sweep.code.shipping.module_globals import Place
from sweep.grid.hashing import digest
from sweep.study.wiring import Function


@dataclass(frozen=True)
class Fingerprint:
    """Of one function. `settings` and `code` map readable names to digests, so that a change can be named."""

    settings: dict[str, str]
    code: dict[str, str]
    reached: dict[Place, object]
    kernels: dict[Place, object]


def fingerprint(function: Function, folders: Sequence[Path]) -> Fingerprint:
    reach = Reach(folders)
    own = {function.key: reach.visit(function.call)}
    # A function from NumPy or Numba itself does count their version.
    package = (getattr(function.call, "__module__", None) or "").partition(".")[0]
    if package in ("numpy", "numba"):
        own[f"package {package}"] = str(version_of(package))
    settings = {f"{function.key}.{name}": reach.visit(value) for name, value in function.fixed.items()}
    if isinstance(function.call, command):
        settings |= {
            f"{function.key}.{name}": digest(value) for name, value in function.call.fixed_keys.items()
        }
    # Which inputs it gets is no part of its code: a new input may fill a parameter that had a default.
    settings |= {f"the input `{name}` of {function.key}": "" for name in function.inputs}
    return Fingerprint(settings, own | reach.parts, reach.globals, reach.kernels)


def kernel_key(kernel: object, folders: Sequence[Path]) -> str:
    reach = Reach(folders)
    return digest(reach.visit(kernel), reach.parts)
