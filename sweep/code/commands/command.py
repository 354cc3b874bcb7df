"""An external program as a solver or an input."""

import copy
import inspect
import os
import shutil
import signal
import tempfile
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.code.commands import output, placeholders
from sweep.code.commands.output import CommandError
from sweep.code.commands.placeholders import FIELD, spelled
from sweep.code.mirror import mirrored
from sweep.config import checks
from sweep.config.interpolation import OWN_LEVEL
from sweep.errors import StudyError

if TYPE_CHECKING:
    from sweep.code.commands.process import Ending, Watch


class Stopped(CommandError):
    """By a limit or a signal. `results` are what the program had printed."""

    def __init__(self, status: str, message: str, seconds: float, results: Any) -> None:
        super().__init__(message)
        self.status, self.seconds, self.results = status, seconds, results


class command:
    """Runs `args` as they are, with no shell to split or expand them, and reads results from what it prints.

    In `args`, `env` and `stdin`, `{n}` is a factor or an input, `{file.stem}` a part of a path, `{jobs:file}`
    a temporary file that holds a value, and `{seed}` a 31-bit number drawn from `rng`; `{replicate}`,
    `{task}` and `{folder}` are the call's own. `spell` maps a placeholder's values to what the program wants.
    Without `patterns`, the output or its last JSON line is the result. With them, each result is the last
    match of its pattern. The patterns in `trace` are also timed as their lines arrive. `exit_code` names a
    result that holds it.
    """

    def __init__(
        self,
        args: Sequence[object],
        patterns: Mapping[str, str] | None = None,
        exit_codes: Sequence[int] = (0,),
        *,
        trace: Mapping[str, str] | Sequence[str] | None = None,
        spell: Mapping[str, Mapping[Any, Any]] | None = None,
        env: Mapping[str, object] | None = None,
        stdin: str | None = None,
        exit_code: str | None = None,
        version: object = None,
    ) -> None:
        if not isinstance(args, list | tuple) or not args:
            raise StudyError("`args` must be a list such as [./solve, --size, '{n}']. No shell splits it.")
        if any(isinstance(text, Mapping) for text in (*args, stdin, *checks.mapping("env", env).values())):
            raise StudyError("`args` holds a mapping. In YAML, put a placeholder in quotes: '{n}'.")
        self._args = [_template(argument) for argument in args]
        self._env = {name: _template(value) for name, value in checks.mapping("env", env).items()}
        self._stdin = _template(stdin or os.devnull)
        self._names = placeholders.names_in([*self._args, *self._env.values(), self._stdin])
        self._patterns = _patterns("patterns", patterns)
        if isinstance(trace, Mapping):
            self._traced = _patterns("trace", trace)
        else:
            self._traced = {
                name: self._patterns[name] for name in checks.among("trace", trace, self._patterns)
            }
        self._spellings = {
            name: {spelled(value): words for value, words in _mapping(f"spell.{name}", table).items()}
            for name, table in checks.mapping("spell", spell, self._names).items()
        }
        codes = exit_codes if isinstance(exit_codes, Sequence) else [exit_codes]
        self._exit_codes = [checks.whole("exit_codes", code, 0) for code in codes]
        self._exit_code = checks.optional_text("exit_code", exit_code)
        later: dict[str, Any] = {
            "trace": trace,
            "spell": spell and self._spellings,
            "env": env and self._env,
            "stdin": stdin and self._stdin,
        }
        later |= {"exit_code": exit_code, "version": version}
        self.fixed_keys: dict[str, Any] = {
            "args": list(self._args),
            "patterns": patterns,
            "exit_codes": self._exit_codes,
        }
        self.fixed_keys |= {name: value for name, value in later.items() if value is not None}
        self._files: dict[str, str] = {}
        self.own_files: list[str] = []  # those of them that are not found on PATH
        self._draws_seed = "seed" in self._names

    @property
    def __signature__(self) -> inspect.Signature:
        wired = sorted({"rng" if name == "seed" and self._draws_seed else name for name in self._names})
        return inspect.Signature([inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in wired])

    @property
    def is_traced(self) -> bool:
        return bool(self._traced)

    @property
    def programs(self) -> dict[str, str]:
        """The path and the digest of the program, and of any script in `args`."""
        return self._files

    def given(self, names: Collection[str]) -> "command":
        """A copy for a study with these factors and inputs: one named `seed` beats the drawn one."""
        found = copy.copy(self)
        found._draws_seed &= "seed" not in names
        return found

    def located_in(self, key: str, folders: Sequence[Path]) -> "command":
        """A copy that knows its program, and the content of the program and of any script in `args`."""
        from sweep.grid.hashing import file_digest

        found = command(**self.fixed_keys)
        for position, argument in enumerate(self._args):
            paths = [folder / mirrored(argument) for folder in reversed(folders)]
            if position == 0 and "/" not in argument:
                paths.insert(0, Path(shutil.which(argument) or argument).absolute())
            path = next((path for path in paths if os.path.isfile(path)), None)
            if position == 0 and not FIELD.search(argument) and not (path and os.access(path, os.X_OK)):
                remedy = f"Run `chmod +x {path}`" if path else "Build it, or give its path"
                raise StudyError(f"`{key}.args` starts with {argument}, which is no program. {remedy}.")
            # An existing file after a flag may be the program's own output, so only programs count.
            if path and (
                position == 0 or (position == 1 and not argument.startswith("-")) or _is_script(path)
            ):
                inside = path.is_relative_to(Path.cwd())
                found._args[position] = f"./{path.relative_to(Path.cwd())}" if inside else str(path)
                found._files[found._args[position]] = file_digest(path)
                if position or "/" in argument or any(map(path.is_relative_to, folders)):
                    found.own_files.append(str(path))
        return found

    def identity(self) -> dict[str, Any]:
        """What a stored row depends on. The keys are part of the result format."""
        found: dict[str, Any] = {
            "_args": self._args,
            "_patterns": self._patterns,
            "_exit_codes": self._exit_codes,
        }
        return found | {"fixed_keys": self.fixed_keys, "_files": self._files, "own_files": self.own_files}

    def __call__(self, **given: Any) -> Any:
        from sweep.code.commands.process import Watch

        return self.run(given, Watch())

    def run(self, given: dict[str, Any], watch: "Watch") -> Any:
        from sweep.code.commands import process

        if self._draws_seed and "rng" in given:
            given = given | {"seed": int(given["rng"].integers(2**31))}
        with tempfile.TemporaryDirectory(prefix="sweep-") as scratch:

            def fill(text: str) -> list[str]:
                return (
                    [mirrored(text)]
                    if text in self._files
                    else placeholders.filled(text, given, self._spellings, scratch)
                )

            arguments = [word for text in self._args for word in fill(text)]
            variables = {name: " ".join(fill(text)) for name, text in self._env.items()}
            reader = (
                output.line_reader(self._traced, watch.progress) if self._traced and watch.progress else None
            )
            ending = process.run(
                arguments, variables, " ".join(fill(self._stdin)) or os.devnull, watch, reader
            )
        self._verify_files()
        if ending.exceeded:
            raise Stopped(*watch.limits.excess(ending.exceeded), ending.seconds, self._salvaged(ending))
        if ending.code < 0:
            message = (
                f"{self._args[0]} was killed ({signal.strsignal(-ending.code)})\n{ending.errors.strip()}"
            )
            raise Stopped("crash", message, ending.seconds, self._salvaged(ending))
        if ending.code not in self._exit_codes:
            raise CommandError(f"{self._args[0]} exited with status {ending.code}: {ending.errors.strip()}")
        return self._results(ending.output, ending.code)

    def _verify_files(self) -> None:
        from sweep.grid.hashing import current_digest

        for path, digest in self._files.items():
            if current_digest(mirrored(path)) != digest:
                raise CommandError(
                    f"{path} is not the file that the run began with. Run again to use it as it is."
                )

    def _results(self, text: str, code: int) -> Any:
        found: Any = {}
        if self._patterns or self._traced:
            found = output.last_matches(self._traced | self._patterns, text)
            if not self._exit_code and all(value is None for value in found.values()):
                raise CommandError(f"No pattern matches the output, which ends with: {text[-300:]!r}")
        elif not self._exit_code:
            found = output.json_in(text)
        else:
            with suppress(CommandError):
                found = output.json_in(text)
        if not self._exit_code:
            return found
        return (found if isinstance(found, dict) else {"value": found}) | {
            self._exit_code: code if code >= 0 else None
        }

    def _salvaged(self, ending: "Ending") -> Any:
        # A signal may have cut the last line, and 12 is not 123.
        text = ending.output[: ending.output.rfind("\n") + 1] if ending.code < 0 else ending.output
        with suppress(CommandError):
            return self._results(text, ending.code)
        return None


def _template(value: object) -> str:
    return OWN_LEVEL.sub(r"{\1}", spelled(value) if isinstance(value, bool) else str(value))


def _patterns(key: str, given: object) -> dict[str, Any]:
    return {name: output.compiled(f"{key}.{name}", text) for name, text in checks.mapping(key, given).items()}


def _mapping(key: str, given: object) -> Mapping[Any, Any]:
    if not isinstance(given, Mapping):
        raise StudyError(f"`{key}` must map values to words, such as {{true: --on, false: []}}.")
    return given


def _is_script(path: Path) -> bool:
    return path.suffix in (".py", ".jar", ".jl", ".R", ".sh", ".js", ".mzn") or os.access(path, os.X_OK)
