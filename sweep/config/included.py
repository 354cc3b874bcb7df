"""The files that a study names in `defaults`, read with the same care as the study itself."""

from pathlib import Path

from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.sources_registry import SourcesRegistry
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from sweep.config.study_files import parse_yaml, read_text
from sweep.errors import StudyError


class _IncludedFiles(FileConfigSource):
    """Hydra's own source takes only UTF-8, and reads 010 as eight and 1:30 as ninety."""

    @staticmethod
    def scheme() -> str:
        return "sweep"

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = read_text(path)
        content = parse_yaml(path, text)
        if not isinstance(content, dict | list | None):
            raise StudyError(f"{path} is named in `defaults`, so it needs keys such as `factors:`.")
        config = OmegaConf.create({} if content is None else content)
        return ConfigResult(self.provider, self.full_path(), config, self._get_header_dict(text))


def search_path(*folders: Path) -> list[str]:
    SourcesRegistry.instance().register(_IncludedFiles)
    # The path is a value of the config, where ${ would start an interpolation.
    return [f"{_IncludedFiles.scheme()}://{folder}".replace("${", r"\${") for folder in folders]
