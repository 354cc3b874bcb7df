"""A node's copy of a bundle: the driver's /a/b is <root>/a/b here."""

import hashlib
import io
import os
import re
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

_ROOT = "SWEEP_MIRROR"
_KEPT_SECONDS = 24 * 3600


def mirror_root() -> str:
    return os.environ.get(_ROOT, "")


def mirrored(path: str) -> str:
    """Where a path of the driver's is on this node."""
    root = mirror_root()
    return root + path if root and os.path.isabs(path) and os.path.exists(root + path) else path


def unmirrored(text: str, directory: str) -> str:
    """An error that reads the same wherever the project lies. `directory` is the working directory."""
    text = text.replace(f'File "{directory}/', 'File "')
    return re.sub(r"""(?<![^\s"'])/[^\s"']*/solver-sweep-\w+/[0-9a-f]{16}(?=/)""", "", text)


def enter_mirror(archive: bytes) -> None:
    """Unpack a bundle, once for all workers of the node, and use it in this process and its children."""
    import fcntl
    import tarfile

    root = _own_folder() / hashlib.sha256(archive).hexdigest()[:16]
    if not root.is_dir():
        draft = Path(tempfile.mkdtemp(dir=root.parent))
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.4 and later
            tar.extractall(draft)
        try:
            draft.rename(root)
        except OSError:  # Another worker was quicker.
            shutil.rmtree(draft)
    os.utime(root)
    with suppress(OSError):  # The lock lasts as long as this process.
        fcntl.flock(os.open(root, os.O_RDONLY), fcntl.LOCK_SH)
    _remove_unused(root.parent)
    os.environ[_ROOT] = str(root)


def _own_folder() -> Path:
    folder = Path(tempfile.gettempdir()).resolve() / f"solver-sweep-{os.getuid()}"
    folder.mkdir(0o700, exist_ok=True)
    # Code is run from it, so a folder that another user made under this name will not do.
    if folder.is_symlink() or folder.stat().st_uid != os.getuid():
        return Path(tempfile.mkdtemp(prefix="solver-sweep-"))
    return folder


def _remove_unused(folder: Path) -> None:
    import fcntl

    for mirror in folder.iterdir():
        with suppress(OSError):
            if time.time() - mirror.stat().st_mtime > _KEPT_SECONDS:
                descriptor = os.open(mirror, os.O_RDONLY)
                try:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(mirror)
                finally:
                    os.close(descriptor)
