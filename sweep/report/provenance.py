"""Where the rows came from."""

from collections.abc import Iterator

import polars as pl
import yaml

from sweep.report.contents import Item, Note, Table
from sweep.store.manifest import Manifest

_MOST_CONFIG = 20_000


def provenance(manifest: Manifest) -> Iterator[Item]:
    runs = [
        {
            "run": run.number,
            "started": run.started[:19].replace("T", " "),
            "state": run.state,
            "computed": run.computed,
            "seconds": run.seconds,
            "engine": run.engine,
            "hosts": ", ".join(run.hosts),
            "git commit": run.git_commit,
        }
        for run in manifest.runs
    ]
    frame = pl.DataFrame(runs, infer_schema_length=None)
    yield Table("runs", "The runs in this folder. Times are in UTC.", frame)
    last = manifest.runs[-1]
    packages = ", ".join(f"{name} {version}" for name, version in last.packages.items())
    yield Note(f"The last run used Python {last.python} on {last.platform}, with {packages}.")
    given = {key: value for key, value in manifest.config.items() if value not in (None, [], {})}
    config = yaml.safe_dump(given, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100)
    rest = "\n... (the rest is in manifest.json)" if len(config) > _MOST_CONFIG else ""
    yield Note("The study as last run", verbatim=config[:_MOST_CONFIG] + rest)
