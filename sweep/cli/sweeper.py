"""A Hydra application's multirun as a study. The sweeper plugin starts here."""

import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sweep.cli.main import exit_status
from sweep.cli.running import status_of_run
from sweep.code.hydra_job import HydraJob, Setting
from sweep.config.config import read_config
from sweep.config.study import with_defaults
from sweep.errors import StudyError, first_line
from sweep.grid.design import OWN_COLUMNS


def sweep_application(
    function: Callable[..., Any], context: Any, config: Any, keys: dict[str, Any], arguments: list[str]
) -> int:
    def run() -> int:
        study = {
            key: kept for key, value in keys.items() if (kept := _without_nulls(value)) not in (None, {})
        }
        words = [f"{key}={text}" for key, text in study.pop("params", {}).items()] + arguments
        try:
            job = _job(function, context.config_loader, config, words)
        except (HydraException, OmegaConfBaseException) as error:
            raise StudyError(f"Hydra cannot compose the jobs: {first_line(error)}") from None
        name = config.hydra.job.name
        factors = {factor: setting.levels for factor, setting in job.settings.items()}
        written = {"name": name, **study, "factors": factors, "solvers": {name: job}}
        return status_of_run(read_config(with_defaults(written), (Path.cwd(),)))

    return exit_status(run)


def _without_nulls(value: Any) -> Any:
    value = OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    return {key: x for key, x in value.items() if x is not None} if isinstance(value, dict) else value


def _job(function: Callable[..., Any], loader: Any, master: Any, words: list[str]) -> HydraJob:
    """Hydra composes once for each choice of config groups.

    Values are set on a copy, which is far quicker.
    """
    parsed = OverridesParser.create(config_loader=loader).parse_overrides(words)
    latest = {override.get_key_element().lstrip("+"): override for override in parsed}
    removals = [str(override.input_line) for override in latest.values() if override.is_delete()]
    settings: dict[str, Setting] = {}
    for key, override in latest.items():
        if not override.is_delete():
            name = re.sub(r"\W|^(?=\d)", "_", key)
            while name in (*OWN_COLUMNS, "rng", "result", *settings):
                name += "_"
            is_group = bool(loader.get_group_options(override.key_or_group))
            settings[name] = Setting(override.get_key_element(), _levels(override), is_group)
    groups = [setting for setting in settings.values() if setting.is_group]
    sweep_dir, configs = str(master.hydra.sweep.dir), []
    for options in itertools.product(*(group.levels for group in groups)):
        chosen = [group.override(option) for group, option in zip(groups, options, strict=True)]
        configs.append(loader.load_sweep_config(master, chosen + removals))
        configs[-1].hydra.sweep.dir = sweep_dir
    return HydraJob(function, settings, removals, configs)


def _levels(override: Override) -> Any:
    if not override.is_sweep_override():
        return [override.value()]
    if override.is_discrete_sweep():
        return [Override._convert_value(level) for level in override.sweep_iterator()]
    interval: Any = override.value()
    form = "loguniform" if "log" in interval.tags else "uniform"
    return {form: [interval.start, interval.end], "round": isinstance(interval.start, int)}
