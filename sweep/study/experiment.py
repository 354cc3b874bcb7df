"""A study that has passed every check, with its functions imported and fingerprinted."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sweep.errors import StudyError, suggest
from sweep.external import command
from sweep.study import values
from sweep.study.code.bundle import Bundle, gather
from sweep.study.code.carried import Place
from sweep.study.code.modules import local_modules
from sweep.study.code.parcel import Parcel, pack
from sweep.study.compose import Source
from sweep.study.design import OWN_COLUMNS, Design, Factors, SolverDesign
from sweep.study.expressions import factors_in
from sweep.study.factors import Paths
from sweep.study.functions import Functions
from sweep.study.grid import Grid
from sweep.study.hashing import digest
from sweep.study.identity import Fingerprint, fingerprint, kernel_key
from sweep.study.limits import read_limits
from sweep.study.program import Program
from sweep.study.replicates import read_replicates
from sweep.study.reporting import check_reporting
from sweep.study.resources import Resources, read_resources
from sweep.study.returns import clash, result_names
from sweep.study.wiring import Function


@dataclass(frozen=True)
class Experiment:
    source: Source
    grid: Grid
    program: Program
    fingerprints: dict[str, Fingerprint]  # by function key
    versions: dict[str, dict[str, str]]  # a solver's `settings` or `code` digest -> its named parts
    resources: list[Resources]  # of each solver

    def packages(self) -> dict[str, str]:
        """The installed packages whose versions are part of the rows' identity."""
        parts = {name: part for version in self.versions.values() for name, part in version.items()}
        return {name.split()[1]: part for name, part in parts.items() if name.startswith("package ")}

    def kernel_keys(self) -> dict[Place, str]:
        kernels = {at: kernel for found in self.fingerprints.values() for at, kernel in found.kernels.items()}
        return {at: kernel_key(kernel, self.source.folders) for at, kernel in kernels.items()}

    def bundle(self) -> Bundle:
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
        return gather([*self.source.folders, *packages], needed)

    @cached_property
    def parcel(self) -> Parcel:
        reached = {at: value for found in self.fingerprints.values() for at, value in found.reached.items()}
        return pack(self.program, reached, self.kernel_keys())


def experiment_from(source: Source, factors: Factors, paths: Paths, functions: Functions) -> Experiment:
    study = source.study
    conditions = {"where": study.where} | {
        f"solvers.{name}.where": entry.get("where") for name, entry in functions.entries.items()
    }
    filtered = {
        name
        for key, sql in conditions.items()
        if sql is not None
        for name in factors_in(key, sql, factors.names)
    }
    _refuse_unused(factors, functions, filtered)
    check_reporting(study, factors.names, source.folders)
    columns = frozenset((*OWN_COLUMNS, *factors.names))
    keep = values.names("keep", study.keep)
    _refuse_clashes(functions.solvers, keep, columns)
    fingerprints = {function.key: fingerprint(function, source.folders) for function in functions.used}
    versions: dict[str, dict[str, str]] = {}
    solvers = [
        _solver_design(source, f, functions, factors, fingerprints, versions) for f in functions.solvers
    ]
    inputs = list(functions.inputs.values())
    roots = [function for function in inputs if not function.inputs]
    common = [name for name in factors.names if all(name in solver.factors for solver in solvers)]
    replicates, precision = read_replicates(study.replicates)
    design = Design(
        seed=int(study.seed),
        replicates=replicates,
        factors=factors,
        instance=_reaching(roots, factors) if inputs else common,
        shared=_reaching(inputs, factors),
        solvers=solvers,
        limits=read_limits("limits", study.limits),
        keep=list(keep),
        precision=precision,
    )
    grid = Grid(design)
    grid.survey  # noqa: B018 (raises on an expression that fails in any cell)
    limits = {function.key: design.limits for function in functions.used}
    program = Program(
        design.seed,
        functions.inputs,
        functions.solvers,
        functions.check,
        limits=limits | {f"solvers.{solver.name}": solver.limits for solver in solvers},
        keep=frozenset(keep),
        columns=columns,
        nullable=frozenset(name for name, column in grid.cells.columns.items() if column.has_null),
        originals={name: column.originals for name, column in grid.cells.columns.items() if column.originals},
        files={
            factor: {name: (path, factors.files[factor][name]) for name, path in found.items()}
            for factor, found in paths.items()
        },
    )
    shared = read_resources("resources", study.resources)
    resources = [
        read_resources(f"solvers.{name}.resources", entry.get("resources"), shared)
        for name, entry in functions.entries.items()
    ]
    return Experiment(source, grid, program, fingerprints, versions, resources)


def _solver_design(
    source: Source,
    solver: Function,
    functions: Functions,
    factors: Factors,
    fingerprints: dict[str, Fingerprint],
    versions: dict[str, dict[str, str]],
) -> SolverDesign:
    involved = functions.involved(solver)
    settings = {name: part for f in involved for name, part in fingerprints[f.key].settings.items()}
    code = {name: part for f in involved for name, part in fingerprints[f.key].code.items()}
    versions |= {digest(settings): settings, digest(code): code}
    reaching = _reaching(involved, factors)
    # A derived factor that only `where` uses is shown wherever it follows from the solver's factors.
    named = _reaching(functions.used, factors)
    labels = [
        name
        for name, sources in factors.sources.items()
        if name not in named and all(source in reaching or source in factors.derived for source in sources)
    ]
    entry: dict[str, Any] = functions.entries[solver.name]
    return SolverDesign(
        solver.name,
        factors=reaching,
        labels=labels,
        required=sorted({name for f in involved for name in f.required if name in f.factors}),
        where=entry.get("where"),
        settings=digest(settings),
        code=digest(code),
        limits=read_limits(
            f"{solver.key}.limits", entry.get("limits"), read_limits("limits", source.study.limits)
        ),
        accept_stale=solver.name in source.study.accepted(),
    )


def _reaching(functions: list[Function], factors: Factors) -> list[str]:
    """The factors that the functions receive, and those that these are derived from."""
    named = {name for function in functions for name in function.reach}
    named |= {source for name in named for source in factors.sources.get(name, ())}
    return [name for name in factors.names if name in named]


def _refuse_unused(factors: Factors, functions: Functions, filtered: set[str]) -> None:
    used = {*_reaching(functions.used, factors), *filtered}
    used |= {source for name in filtered for source in factors.sources.get(name, ())}
    for name in factors.names:
        if name not in used:
            key = f"derived.{name}" if name in factors.derived else f"factors.{name}"
            parameters = {other for f in functions.used for other in (*f.factors, *f.unfilled)}
            raise StudyError(
                f"Nothing uses `{key}`: no function has a parameter `{name}`. Remove it (~{key}), or name it "
                f"as a parameter is named. {suggest(name, parameters)}"
            )


def _refuse_clashes(solvers: list[Function], keep: tuple[str, ...], columns: frozenset[str]) -> None:
    for name in columns.intersection(keep):
        raise StudyError(
            f"`keep` names `{name}`, which clashes with the column of that name. Rename the result."
        )
    for solver in solvers:
        for name in result_names(solver.call, columns):
            raise StudyError(f"`{solver.key}`: {clash(name)}")
