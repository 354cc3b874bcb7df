"""The project's files, for a machine that does not share the driver's disk."""

import gzip
import io
import os
import tarfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from sweep.errors import StudyError

_MOST_NEEDED_BYTES, _MOST_OTHER_BYTES = 10**9, 10**8
_MOST_OTHER_FILES = 20_000
_SAMPLE = 200
_SKIPPED = ("outputs", "multirun", "__pycache__", "node_modules", "site-packages")
# A folder that holds one of these is an environment, a cache or a result folder.
_MARKERS = {"pyvenv.cfg", "conda-meta", "CACHEDIR.TAG", ".sweep.lock"}

Stamp = tuple[int, int]  # size and modification time


@dataclass(frozen=True)
class ProjectFiles:
    """Paths are absolute. `others` are files that the code may open without the study's knowing."""

    folders: list[str]
    needed: dict[str, Stamp]
    others: dict[str, Stamp]
    complete: bool

    def sample(self) -> dict[str, Stamp | None]:
        """Enough to tell whether another machine sees these very files. An edit shows in the newest."""
        newest = sorted(self.others, key=lambda path: -self.others[path][1])[:_SAMPLE]
        return {**dict.fromkeys(self.folders), **self.needed, **{path: self.others[path] for path in newest}}

    def is_shared(self, theirs: dict[str, bool]) -> bool:
        """Given another machine's `differences`. A file that has since changed here too tells nothing."""
        return theirs.items() <= differences(self.sample()).items()

    def archive(self, warn: Callable[[str], None]) -> bytes:
        if (size := sum(size for size, _ in self.needed.values())) > _MOST_NEEDED_BYTES:
            raise StudyError(
                f"The study's files come to {size / 1e9:.1f} GB, and at most 1 GB is sent to workers. "
                "Put them on a disk that all nodes mount at the same path."
            )
        sent, room = list(self.needed), _MOST_OTHER_BYTES
        left_out: list[str] = []
        for path in sorted(self.others, key=lambda path: (self.others[path][0], path)):
            room -= self.others[path][0]
            (sent if room >= 0 else left_out).append(path)
        if left_out or not self.complete:
            example = f", such as {left_out[-1]}" if left_out else ""
            warn(
                f"Some files of the project are not sent to workers{example}: the limit is 100 MB and "
                f"{_MOST_OTHER_FILES:,} files. Name those that the study needs in a `glob` factor."
            )
        buffer = io.BytesIO()
        # No time stamp, so that equal files give one archive, which a node unpacks once.
        with (
            gzip.GzipFile(fileobj=buffer, mode="wb", compresslevel=1, mtime=0) as packed,
            tarfile.open(fileobj=packed, mode="w", dereference=True) as tar,
        ):
            for folder in self.folders:
                entry = tarfile.TarInfo(folder.lstrip("/") or ".")
                entry.type, entry.mode = tarfile.DIRTYPE, 0o700
                tar.addfile(entry)
            for path in sorted(sent):
                with suppress(FileNotFoundError, PermissionError):  # A task that needs it will say so.
                    tar.add(path, recursive=False)
        return buffer.getvalue()


def gather(folders: Iterable[Path], needed: Iterable[str]) -> ProjectFiles:
    roots = list(dict.fromkeys(map(str, folders)))
    stamps = _stamps(map(os.path.abspath, needed))
    walked = list(islice((path for root in roots for path in _walk(root)), _MOST_OTHER_FILES + 1))
    others = _stamps(path for path in walked if path not in stamps)
    return ProjectFiles(roots, stamps, others, complete=len(walked) <= _MOST_OTHER_FILES)


def differences(sample: dict[str, Stamp | None]) -> dict[str, bool]:
    """The paths that are not as in the sample on this machine, each with whether it exists here."""
    return {
        path: os.path.exists(path)
        for path, stamp in sample.items()
        if not (_stamp(path) == stamp if stamp else os.path.isdir(path))
    }


def _walk(root: str) -> Iterator[str]:
    """Hidden files stay behind: .git is large, and .env holds secrets."""
    for folder, inner, files in os.walk(root):
        if folder != root and not _MARKERS.isdisjoint(inner + files):
            inner.clear()
            continue
        inner[:] = sorted(name for name in inner if name[0] != "." and name not in _SKIPPED)
        yield from (os.path.join(folder, name) for name in sorted(files) if name[0] != ".")


def _stamps(paths: Iterable[str]) -> dict[str, Stamp]:
    return {path: stamp for path in paths if (stamp := _stamp(path))}


def _stamp(path: str) -> Stamp | None:
    if not os.path.isfile(path):
        return None
    stat = os.stat(path)
    return stat.st_size, stat.st_mtime_ns
