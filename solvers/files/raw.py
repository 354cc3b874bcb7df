"""What job tables and project files share: their bytes, and the mark that may name their encoding."""

import codecs

from solvers.errors import DataError

# UTF-32 comes first, since one of its marks starts like UTF-16's.
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def first_bytes(name: str, count: int, kind: str) -> bytes:
    """Up to `count` bytes of the file, which should be a `kind`."""
    try:
        with open(name, "rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise DataError(f"{name}: cannot be read: {reason}. Give the path of a {kind}.") from None


def marked_encoding(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKED.items() if data.startswith(mark)), None)
