"""The files of a `glob` factor."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path

from sweep.code.mirror import mirror_root
from sweep.config import checks
from sweep.errors import StudyError


def match_files(key: str, patterns: object, folders: Sequence[Path]) -> dict[str, str]:
    """Each matching file's name, and the path that opens it from the working directory."""
    found = (
        _matches(key, os.path.expanduser(pattern), folders)
        for pattern in checks.names(f"{key}.glob", patterns)
    )
    return {name: path for files in found for name, path in files.items()}


def _matches(key: str, pattern: str, folders: Sequence[Path]) -> dict[str, str]:
    root = mirror_root()
    if root and os.path.isabs(pattern) and (paths := glob.glob(glob.escape(root) + pattern, recursive=True)):
        return {
            os.path.normpath(path.removeprefix(root)): path for path in sorted(paths) if os.path.isfile(path)
        }
    for folder in reversed(folders):
        names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))
        found = {os.path.normpath(name): folder / name for name in names if (folder / name).is_file()}
        if found:
            return {name: name if folder == Path.cwd() else str(path) for name, path in found.items()}
    places = " or ".join(map(str, folders))
    raise StudyError(f"`{key}`: no file matches {pattern!r} in {places}. Mend the pattern.")
