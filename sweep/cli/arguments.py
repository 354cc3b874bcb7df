"""The words that follow a command."""

from collections.abc import Collection
from dataclasses import dataclass

from sweep.config.config import Config
from sweep.config.overrides import parse_override
from sweep.errors import StudyError, suggest
from sweep.store.folder import Folder
from sweep.store.opening import open_folder


@dataclass(frozen=True)
class Arguments:
    command: str
    words: list[str]
    flags: frozenset[str]

    def config(self) -> Config:
        """The study that the words name, with the rest as its overrides."""
        from sweep.study.composing import composed

        overrides = [parse_override(word) for word in self.words]
        studies = [str(override.value) for override in overrides if override.key == "study"]
        return composed(studies[-1] if studies else None, [o for o in overrides if o.key != "study"])

    def settings(self, known: Collection[str]) -> dict[str, str]:
        """KEY=VALUE pairs as text."""
        pairs = {}
        for word in self.words:
            key, equals, value = word.partition("=")
            if not equals:
                raise StudyError(f"`{self.command}` takes KEY=VALUE, such as out={word}, not `{word}`.")
            if key not in known:
                raise StudyError(f"`{self.command}` has no setting `{key}`. {suggest(key, known)}")
            pairs[key] = value
        return pairs

    def task(self) -> str:
        task = self.settings(known=("out", "study", "task")).get("task")
        if task is None:
            raise StudyError(f"`{self.command}` needs task=ID. Copy an id from the `task` column.")
        return task

    def folder(self) -> Folder:
        """The result folder that `out=` names, or that of `study=`."""
        given = [word for word in self.words if word.startswith(("out=", "study="))]
        if not given:
            raise StudyError(f"`{self.command}` needs a result folder, such as out=outputs/guo_surface.")
        if given[-1].startswith("out="):
            return open_folder(str(parse_override(given[-1]).value))
        return open_folder(Arguments(self.command, given, self.flags).config().location)
