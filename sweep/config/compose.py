"""The one place where Hydra is composed. Only plain containers leave it."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sweep.config.config import Config, read_config
from sweep.config.interpolation import interpolated
from sweep.config.overrides import Override, apply_override
from sweep.config.study import KEYS, Study, with_defaults, without_frame
from sweep.config.study_files import CONF, find_study, read_yaml
from sweep.errors import StudyError, first_line, suggest


def compose(study: Study | str | None, overrides: Sequence[Override]) -> Config:
    """Apply overrides to a Study, a study file, a bundled study, or the default study."""
    folders: tuple[Path, ...] = (Path.cwd(),)
    if isinstance(study, Study):
        config = without_frame(dict(vars(study)))
    else:
        base = read_yaml(CONF / "config.yaml")
        default = base.pop("study")
        path = find_study(default if study is None else study)
        if path.parent not in (CONF / "study", Path.cwd()):
            folders = (path.parent, Path.cwd())
        groups = [override for override in overrides if _selects_option(override, path.parent)]
        overrides = [override for override in overrides if override not in groups]
        config = base | {"name": path.stem} | _compose_file(path, groups)
    for override in overrides:
        config = without_frame(apply_override(config, override))
    if not isinstance(study, Study):
        helpers = [key for key in config if key not in KEYS and _is_helper(str(key), config)]
        config = {key: value for key, value in interpolated(config).items() if key not in helpers}
    return read_config(with_defaults(config), folders)


def _is_helper(key: str, config: dict[str, Any]) -> bool:
    """A key that only holds values for others. Any other unknown key is a mistake."""
    return key.startswith("_") or bool(re.search(rf"\$\{{\.*{re.escape(key)}[.\[}}]", repr(config)))


def _selects_option(override: Override, folder: Path) -> bool:
    """Whether the override picks a file of one of the user's Hydra config groups."""
    group = override.key.partition("@")[0]
    if not isinstance(override.value, str):
        return False
    options = [path.stem for path in (folder / group).glob("*.yaml")]
    chosen = (folder / group / f"{override.value}.yaml").is_file()
    if options and not chosen and group in ("factors", "solvers", "inputs"):
        raise StudyError(f"There is no {group}/{override.value}.yaml. {suggest(override.value, options)}")
    return chosen


def _compose_file(path: Path, groups: list[Override]) -> dict[str, Any]:
    import hydra
    from hydra.core.config_store import ConfigStore
    from hydra.errors import HydraException
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    from sweep.config.included import search_path

    content = read_yaml(path)
    if not isinstance(content.get("defaults", []), list):
        raise StudyError(f"{path}: `defaults` must be a list, such as [base].")
    content.pop("hydra", None)
    own_factors = content.pop("factors", None) if _inherits(content) else None
    if isinstance(content.get("defaults"), list) and "_self_" not in content["defaults"]:
        content["defaults"].append("_self_")
    chosen = {key for entry in content.get("defaults") or () if isinstance(entry, dict) for key in entry}
    arguments = [f"{'' if group.key in chosen else '+'}{group.key}={group.value}" for group in groups]
    try:
        # The file goes in through the config store, since Hydra finds only files named *.yaml.
        search = {"hydra": {"searchpath": search_path(path.parent, CONF / "study")}}
        ConfigStore.instance().store("_sweep_study", content | search)
        with _own_hydra(), hydra.initialize(config_path=None, job_name="sweep", version_base="1.3"):
            composed = hydra.compose("_sweep_study", arguments)
    except StudyError:
        raise
    except (HydraException, OmegaConfBaseException, ValueError, OSError) as error:
        raise StudyError(f"{path}: {first_line(error).replace('_sweep_study', path.name)}") from None
    except Exception as error:  # Hydra trips in many ways over a malformed entry.
        raise StudyError(f"{path}: `defaults` cannot be followed: {first_line(error)}") from None
    config: Any = OmegaConf.to_container(composed)
    if own_factors is not None:
        config = apply_override(config, Override("factors", own_factors))
    return config


def _inherits(content: dict[str, Any]) -> bool:
    """Whether the file's factors lie on top of others. Hydra would blend two forms of levels into one."""
    defaults = content.get("defaults")
    return isinstance(defaults, list) and "_self_" not in defaults[:-1]


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Step around the Hydra of an application that calls `sweep.run`."""
    from hydra.core.global_hydra import GlobalHydra

    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        GlobalHydra.instance().hydra = theirs
