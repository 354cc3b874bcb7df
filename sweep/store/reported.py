"""Whether a folder's report shows its present rows. This is known without loading what draws it."""

from sweep.grid.hashing import digest
from sweep.store.folder import Folder
from sweep.store.manifest import read_manifest
from sweep.version import __version__

REPORT = "report.html"
STAMP = ".reported"


def due_stamp(folder: Folder) -> bytes | None:
    """What to record once the report is written, or None if it is up to date."""
    manifest = read_manifest(folder)
    settings = [manifest.config[key] for key in ("name", "report", "predict")]
    stamp = digest(__version__, manifest.design, settings, folder.names("parts")).encode()
    return None if {REPORT, STAMP} <= set(folder.names()) and folder.read(STAMP) == stamp else stamp
