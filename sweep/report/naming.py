"""What solvers, levels and columns are called on the page, in figures and in LaTeX.

CSV files keep the raw names.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from sweep.report import wording

_HEADERS = {
    "sd": "standard deviation",
    "min": "least",
    "max": "greatest",
    "geomean": "geometric mean",
    "shifted_mean": "shifted geometric mean",
    "cpu_seconds": "CPU seconds",
    "z": "standard errors",
}


@dataclass(frozen=True)
class Naming:
    labels: dict[str, str] = field(default_factory=dict)  # the study's own
    files: dict[str, str] = field(default_factory=dict)  # path -> its shortest distinct name
    own: frozenset[str] = frozenset()  # the study's factors and results, which are named as it names them

    def header(self, name: str) -> str:
        if name in self.labels or name in self.own:
            return self.labels.get(name, name)
        return _HEADERS.get(name, name.removeprefix("factor.").replace("_", " "))

    def level(self, value: object) -> str:
        """Also of a solver with its options, such as `beam, k=5`."""
        text = wording.level(value)
        if text in self.labels or text in self.files:
            return self.labels.get(text) or self.labels.get(self.files[text], self.files[text])
        if ", " in text or "=" in text:
            return ", ".join(map(self._option, text.split(", ")))
        return text

    def _option(self, text: str) -> str:
        name, equals, level = text.partition("=")
        if text in self.labels or not equals:
            return self.labels.get(text, text)
        return f"{self.labels.get(name, name)}={self.labels.get(level, self.files.get(level, level))}"


def short_names(paths: Iterable[str]) -> dict[str, str]:
    """The stem if no other file has it, else the name, else as many folders as it takes."""
    options = {}
    for path in paths:
        parts = PurePosixPath(path).parts
        ends = ["/".join(parts[start:]) for start in reversed(range(len(parts)))]
        options[path] = [form for end in ends for form in (end.removesuffix(PurePosixPath(end).suffix), end)]
    taken = Counter(form for forms in options.values() for form in set(forms))
    return {path: next((form for form in forms if taken[form] == 1), path) for path, forms in options.items()}
