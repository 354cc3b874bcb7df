"""Whether a folder's report shows its present rows. This is known without loading what draws it."""

from sweep.grid.hashing import digest
from sweep.store.folder import Folder, write_file
from sweep.store.manifest import read_manifest
from sweep.version import __version__

REPORT = "report.html"
_STAMP = ".reported"


def due_stamp(folder: Folder) -> bytes | None:
    """What to record once the report is written, or None if it is up to date."""
    manifest = read_manifest(folder)
    settings = [manifest.config[key] for key in ("name", "report", "predict")]
    stamp = digest(__version__, manifest.design, settings, folder.names("parts")).encode()
    return None if {REPORT, _STAMP} <= set(folder.names()) and folder.read(_STAMP) == stamp else stamp


def record_stamp(folder: Folder, stamp: bytes) -> None:
    write_file(folder, _STAMP, stamp)


def forget_stamp(folder: Folder) -> None:
    folder.delete(_STAMP)
