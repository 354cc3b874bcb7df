"""The text of a project file, and errors that point into it."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from solvers.errors import DataError
from solvers.files.raw import first_bytes, marked_encoding
from solvers.labour.project import LARGEST_AMOUNT, find_cycle

LARGEST_FILE = 64 * 2**20


@dataclass(frozen=True)
class Source:
    """Lines count from 1, as in an editor, and so do the jobs in messages, as in both formats."""

    name: str
    lines: list[str]

    def error(self, line: int, message: str) -> DataError:
        return DataError(f"{self.name}, line {line}: {message}")

    def number(self, line: int, word: str) -> int:
        if re.fullmatch(r"[0-9]{1,18}", word) and int(word) <= LARGEST_AMOUNT:
            return int(word)
        raise self.error(line, f"expected a whole number from 0 to {LARGEST_AMOUNT:,}, not {word[:30]!r}.")

    def check_precedences(self, line_of: Mapping[tuple[int, int], int], jobs: int) -> None:
        for pair, line in line_of.items():
            for job in pair:
                if not 1 <= job <= jobs:
                    raise self.error(line, f"there is no job {job}: the jobs count from 1 to {jobs}.")
        if cycle := find_cycle(list(line_of)):
            line = max(line_of[pair] for pair in pairwise(cycle))
            path = " -> ".join(map(str, cycle))
            raise self.error(line, f"the precedences form a cycle, {path}. Remove one of them.")


def load(file: str | os.PathLike[str]) -> Source:
    name = os.fspath(file)
    data = first_bytes(name, LARGEST_FILE + 1, "project file")
    if len(data) > LARGEST_FILE:
        raise DataError(f"{name}: a project file may hold at most {LARGEST_FILE // 2**20} MB.")
    # All that counts in these formats is ASCII, so the code page of a comment need not be known.
    text = data.decode(marked_encoding(data) or "utf-8", errors="replace")
    text = text.removeprefix("\ufeff").removesuffix("\x1a")  # The end-of-file mark of DOS.
    if "\0" in text:
        raise DataError(f"{name}: this is not plain text. Unpack it, or save it as UTF-8.")
    if not text.strip():
        raise DataError(f"{name}: the file is empty.")
    return Source(name, re.split(r"\r*\n|\r", text.rstrip()))
