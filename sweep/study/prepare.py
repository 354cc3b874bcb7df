"""From a composed study to an experiment, refusing whatever is wrong before any work starts."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sweep.study.code.modules import importing_from
from sweep.study.compose import Source
from sweep.study.factors import read_factors
from sweep.study.functions import read_functions

if TYPE_CHECKING:
    from sweep.study.experiment import Experiment


@contextmanager
def prepared(source: Source) -> Iterator["Experiment"]:
    """The study's folders stay on the import path for as long as the experiment is in use."""
    factors, paths = read_factors(source.study, source.folders)
    with importing_from(source.folders):
        functions = read_functions(source, factors.names)
        # Imported late, so that most mistakes are reported without waiting for Polars.
        from sweep.study.experiment import experiment_from

        yield experiment_from(source, factors, paths, functions)
