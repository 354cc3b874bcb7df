"""Saving items as files, and the page that shows them."""

import base64
import re
from contextlib import suppress
from importlib import resources
from typing import Any

from sweep.report import drawing, formats, wording
from sweep.report.contents import Figure, Item, Table
from sweep.store.folder import Folder, write_file
from sweep.store.reported import REPORT

# The files of the last report, so that the next removes those and none of the user's.
_LEDGER = ".report-files"
_OWN_FILE = re.compile(r"(figures|tables)/[\w-]+\.(pdf|png|csv|tex)")
_SHOWN_ROWS = 300


class Page:
    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._sections: dict[str, list[dict[str, Any]]] = {}
        self._files: list[str] = []
        self.alarms: list[tuple[str, str]] = []  # each with its section

    def add(self, section: str, item: Item) -> None:
        entry: dict[str, Any] = {"kind": type(item).__name__.lower(), "item": item}
        if isinstance(item, Figure):
            contents = drawing.rendered(item.canvas)
            entry |= {"item": {"caption": item.caption}, "inches": item.canvas.get_figwidth()}
            entry["png"] = base64.b64encode(contents["png"]).decode()
            entry["files"] = self._save("figures", item.name, contents)
        elif isinstance(item, Table):
            entry |= {"rows": formats.cells(item, _SHOWN_ROWS), "right": formats.right_aligned(item)}
            contents = {"csv": formats.as_csv(item), "tex": formats.as_latex(item)}
            entry["files"] = self._save("tables", item.name, contents)
        elif item.alarming:
            self.alarms.append((section, item.text))
        self._sections.setdefault(section, []).append(entry)

    def write(self, title: str, summary: str) -> None:
        from jinja2 import Environment, StrictUndefined

        environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
        environment.filters["printable"] = wording.printable
        template = environment.from_string(
            resources.files(__package__).joinpath("page.html").read_text("utf-8")
        )
        html = template.render(title=title, summary=summary, alarms=self.alarms, sections=self._sections)
        write_file(self._folder, REPORT, html.encode(errors="backslashreplace"))
        with suppress(FileNotFoundError):
            for name in self._folder.read(_LEDGER).decode(errors="replace").split():
                if _OWN_FILE.fullmatch(name) and name not in self._files:
                    self._folder.delete(name)
        write_file(self._folder, _LEDGER, "\n".join(self._files).encode())

    def _save(self, subfolder: str, name: str, contents: dict[str, bytes]) -> dict[str, str]:
        stem = f"{subfolder}/{re.sub(r'[^A-Za-z0-9_-]+', '_', name)[:80]}"
        taken = {file.rpartition(".")[0].lower() for file in self._files}  # Some disks ignore case.
        stem = next(
            s for s in (stem, *(f"{stem}_{i}" for i in range(2, len(taken) + 2))) if s.lower() not in taken
        )
        files = {suffix: f"{stem}.{suffix}" for suffix in contents}
        for suffix, file in files.items():
            write_file(self._folder, file, contents[suffix])
            self._files.append(file)
        return files
