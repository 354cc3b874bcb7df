"""From a file to its bytes, and from bytes to text."""

import gzip
import io
import zlib

from solvers.errors import DataError
from solvers.files.options import Options
from solvers.files.raw import first_bytes, marked_encoding

LARGEST_FILE = 2**29


def read_bytes(name: str) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    data = first_bytes(name, LARGEST_FILE + 1, "job table")
    if data.startswith(b"\x1f\x8b") and len(data) <= LARGEST_FILE:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LARGEST_FILE + 1)
        except (OSError, EOFError, zlib.error):
            raise DataError(f"{name}: the gzip file is damaged or cut short. Fetch it again.") from None
    if len(data) > LARGEST_FILE:
        raise DataError(f"{name}: a job table may hold at most {LARGEST_FILE // 2**20} MB. Split it up.")
    return data


def decode(name: str, data: bytes, options: Options) -> tuple[str, tuple[str, ...]]:
    """The text with plain line ends, and a note if its encoding had to be guessed."""
    declared = marked_encoding(data) or options.encoding
    encoding = declared or _unmarked_encoding(data)
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        row = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        if declared:
            raise DataError(f"{name}, row {row}: this is not {encoding} text. Save it as UTF-8.") from None
        # Digits and separators are the same in every code page, so only names can come out wrong.
        text = data.decode("cp1252", errors="replace")
        remedy = options.spell("encoding", "cp1250")
        notes = (f"Row {row} is not UTF-8, so Windows-1252 is assumed. If names look wrong, try {remedy}.",)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # DOS ended a file with 0x1a.
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"{name}, row {row}: a NUL byte, so this is not text. Save it as CSV, XLSX or Parquet."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, notes


def _unmarked_encoding(data: bytes) -> str:
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) <= len(data[:200]) // 8:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"
