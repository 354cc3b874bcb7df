"""Files of published values."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

from sweep.config import checks
from sweep.config.study_files import CONF
from sweep.errors import StudyError, suggest

PUBLISHED_COLUMNS = ("metric", "value", "sd", "count")


def read_published(name: str, factors: list[str], folders: Sequence[Path]) -> tuple[str, list[dict]]:
    """The comment at the head of a table of published values, and its rows as text."""
    bundled = {path.stem: path for path in (CONF / "published").glob("*.csv")}
    candidates = [*(folder / Path(name).expanduser() for folder in folders), bundled.get(name)]
    path = next((path for path in candidates if path and path.is_file()), None)
    if path is None:
        nearby = [file.name for folder in folders for file in folder.glob("*.csv")]
        raise StudyError(f"`report.published`: there is no {name}. {suggest(name, [*nearby, *bundled])}")
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        head = next((number for number, line in enumerate(lines) if not line.startswith("#")), len(lines))
        rows = list(csv.DictReader(lines[head:], skipinitialspace=True))
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise StudyError(f"Cannot read {path}: {error}. Save it as UTF-8 CSV.") from None
    if not rows or not {"metric", "value"} <= set(rows[0]):
        raise StudyError(f"{path} needs the columns `metric` and `value`, between commas, and a row.")
    for number, row in enumerate(rows, 1):
        if None in row or None in row.values():
            raise StudyError(f"{path}, row {number}: the header has another number of fields. Mend the row.")
        for column in ("value", "sd", "count"):
            text = row.get(column, "").strip()
            if (text or column == "value") and not re.fullmatch(
                r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text
            ):
                raise StudyError(f"{path}, row {number}: `{column}` is {text!r}. Write a number, as in 0.25.")
    checks.among(str(path), list(rows[0]), [*factors, "solver", *PUBLISHED_COLUMNS])
    return " ".join(line.lstrip("# ") for line in lines[:head]), rows
