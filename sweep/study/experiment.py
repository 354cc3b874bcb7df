"""A study that has passed every check, with its functions imported and fingerprinted."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from sweep.code.command import command
from sweep.code.modules import local_modules
from sweep.code.shipping.module_globals import Place
from sweep.code.shipping.parcel import Parcel, pack
from sweep.code.shipping.project_files import ProjectFiles, gather
from sweep.config.config import Config
from sweep.config.entries import Entry
from sweep.config.published import read_published
from sweep.config.reporting import read_predict, read_report
from sweep.config.resources import Resources
from sweep.errors import StudyError, suggest
from sweep.grid.design import Design, Factors, SolverDesign
from sweep.grid.expressions import factors_in
from sweep.grid.factors import Paths
from sweep.grid.hashing import digest
from sweep.grid.tasks import Grid
from sweep.study.identity import Fingerprint, fingerprint, kernel_key
from sweep.study.program import Program
from sweep.study.returns import clash, result_names
from sweep.study.wiring import Function


@dataclass(frozen=True)
class Experiment:
    config: Config
    grid: Grid
    program: Program
    fingerprints: dict[str, Fingerprint]  # by function key
    versions: dict[str, dict[str, str]]  # a solver's `settings` or `code` digest -> its named parts
    resources: list[Resources]  # of each solver

    def packages(self) -> dict[str, str]:
        """The installed packages whose versions are part of the rows' identity."""
        parts = {name: part for version in self.versions.values() for name, part in version.items()}
        found = {name.split()[1]: part for name, part in parts.items() if name.startswith("package ")}
        return {name: version for name, version in found.items() if name != "sweep"}

    def kernel_keys(self) -> dict[Place, str]:
        kernels = {at: kernel for found in self.fingerprints.values() for at, kernel in found.kernels.items()}
        return {at: kernel_key(kernel, self.config.folders) for at, kernel in kernels.items()}

    def project_files(self) -> ProjectFiles:
        """What a machine without the driver's disk needs."""
        modules = local_modules()
        needed = [path for files in self.program.files.values() for path, _ in files.values()]
        needed += [path for module in modules.values() if (path := vars(module).get("__file__"))]
        needed += [
            path for f in self.program.functions if isinstance(f.call, command) for path in f.call.own_files
        ]
        packages = [
            Path(path)
            for name, module in modules.items()
            if "." not in name
            for path in vars(module).get("__path__", ())
        ]
        return gather([*self.config.folders, *packages], needed)

    @cached_property
    def parcel(self) -> Parcel:
        reached = {at: value for found in self.fingerprints.values() for at, value in found.reached.items()}
        return pack(self.program, reached, self.kernel_keys())


def experiment_from(
    config: Config, factors: Factors, paths: Paths, program: Program, entries: list[Entry]
) -> Experiment:
    _refuse_unused(factors, program, entries)
    # The names of results are all that cannot be checked before the run.
    read_predict(config.written["predict"], factors.names)
    for name in read_report(config.written["report"], factors.names, config.written["solvers"]).published:
        read_published(name, factors.names, config.folders)
    _refuse_clashes(program)
    fingerprints = {function.key: fingerprint(function, config.folders) for function in program.functions}
    solvers, versions = [], dict[str, dict[str, str]]()
    for solver, entry in zip(program.solvers, entries, strict=True):
        involved = program.involved(solver)
        settings = {name: part for f in involved for name, part in fingerprints[f.key].settings.items()}
        code = {name: part for f in involved for name, part in fingerprints[f.key].code.items()}
        versions |= {digest(settings): settings, digest(code): code}
        solvers.append(
            SolverDesign(
                solver.name,
                factors=_reaching(involved, factors),
                labels=_labels(involved, program, factors),
                required=sorted({name for f in involved for name in f.required if name in f.factors}),
                where=entry.where,
                settings=digest(settings),
                code=digest(code),
                limits=solver.limits,
                accept_stale=solver.name in config.accept_stale,
            )
        )
    grid = Grid(_design(config, factors, program, solvers))
    grid.survey  # noqa: B018 (raises on an expression that fails in any cell)
    program = replace(
        program,
        nullable=frozenset(name for name, column in grid.cells.columns.items() if column.has_null),
        originals={name: column.originals for name, column in grid.cells.columns.items() if column.originals},
        files={
            factor: {name: (path, factors.files[factor][name]) for name, path in found.items()}
            for factor, found in paths.items()
        },
    )
    return Experiment(config, grid, program, fingerprints, versions, [entry.resources for entry in entries])


def _design(config: Config, factors: Factors, program: Program, solvers: list[SolverDesign]) -> Design:
    inputs = list(program.inputs.values())
    roots = [function for function in inputs if not function.inputs]
    common = [name for name in factors.names if all(name in solver.factors for solver in solvers)]
    return Design(
        seed=config.seed,
        replicates=config.replicates,
        factors=factors,
        instance=_reaching(roots, factors) if inputs else common,
        shared=_reaching(inputs, factors),
        solvers=solvers,
        limits=config.limits,
        keep=list(config.keep),
        precision=config.precision,
    )


def _labels(involved: list[Function], program: Program, factors: Factors) -> list[str]:
    """A derived factor that only `where` uses is shown wherever it follows from the solver's factors."""
    known, named = {*_reaching(involved, factors), *factors.derived}, _reaching(program.functions, factors)
    return [name for name, sources in factors.sources.items() if name not in named and known >= set(sources)]


def _reaching(functions: list[Function], factors: Factors) -> list[str]:
    """The factors that the functions receive, and those that these are derived from."""
    named = {name for function in functions for name in function.reach}
    named |= {source for name in named for source in factors.sources.get(name, ())}
    return [name for name in factors.names if name in named]


def _refuse_unused(factors: Factors, program: Program, entries: list[Entry]) -> None:
    conditions = {"where": factors.where} | {f"{entry.key}.where": entry.where for entry in entries}
    filtered = {
        x for key, sql in conditions.items() if sql is not None for x in factors_in(key, sql, factors.names)
    }
    used = {*_reaching(program.functions, factors), *filtered}
    used |= {source for name in filtered for source in factors.sources.get(name, ())}
    for name in factors.names:
        if name not in used:
            key = f"derived.{name}" if name in factors.derived else f"factors.{name}"
            parameters = {other for f in program.functions for other in (*f.factors, *f.unfilled)}
            raise StudyError(
                f"Nothing uses `{key}`: no function has a parameter `{name}`. Remove it (~{key}), or name it "
                f"as a parameter is named. {suggest(name, parameters)}"
            )


def _refuse_clashes(program: Program) -> None:
    for name in program.columns & program.keep:
        raise StudyError(
            f"`keep` names `{name}`, which clashes with the column of that name. Rename the result."
        )
    for solver in program.solvers:
        for name in result_names(solver.call, program.columns):
            raise StudyError(f"`{solver.key}`: {clash(name)}")
