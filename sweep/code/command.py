"""An external program as a solver or an input."""

import inspect
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sweep.code.mirror import mirrored
from sweep.config import checks
from sweep.config.interpolation import OWN_LEVEL
from sweep.errors import StudyError

# {name}, {name:.3f}, {name:file} or {name:file.cnf}. Doubled braces stand for themselves.
_FIELD = re.compile(r"\{\{|\}\}|\{([A-Za-z_]\w*)(?::([^{}]*))?\}")
_MOST_OUTPUT = 2**24


class CommandError(RuntimeError):
    pass


class command:
    """Runs `args` directly, never through a shell, and reads results from what it prints.

    In `args`, `{n}` is a factor or an input, `{jobs:file}` is the path of a temporary file that holds one,
    `{replicate}` is the replicate, and `{seed}` is a 31-bit number drawn from `rng`. Without `patterns`, the
    output or its last JSON line is the result. With them, each result is the last match of its pattern.
    """

    def __init__(
        self,
        args: Sequence[object],
        patterns: Mapping[str, str] | None = None,
        exit_codes: Sequence[int] = (0,),
    ) -> None:
        if not isinstance(args, list | tuple) or not args:
            raise StudyError("`args` must be a list such as [./solve, --size, '{n}']. No shell splits it.")
        if any(isinstance(argument, Mapping) for argument in args):
            raise StudyError("`args` holds a mapping. In YAML, put a placeholder in quotes: '{n}'.")
        self._args = [OWN_LEVEL.sub(r"{\1}", str(argument)) for argument in args]
        self._patterns = {
            name: _compile(name, text) for name, text in checks.mapping("patterns", patterns).items()
        }
        self._exit_codes = [checks.whole("exit_codes", code, 0) for code in exit_codes]
        self.fixed_keys: dict[str, Any] = {
            "args": list(self._args),
            "patterns": patterns,
            "exit_codes": self._exit_codes,
        }
        self._files: dict[str, str] = {}
        self.own_files: list[str] = []  # those of them that are not found on PATH

    @property
    def __signature__(self) -> inspect.Signature:
        names = {match[1] for argument in self._args for match in _FIELD.finditer(argument) if match[1]}
        wired = sorted({"rng" if name == "seed" else name for name in names})
        return inspect.Signature([inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in wired])

    def located_in(self, key: str, folders: Sequence[Path]) -> "command":
        """A copy that knows its program, and the content of the program and of any script in `args`."""
        from sweep.grid.hashing import file_digest

        found = command(**self.fixed_keys)
        for position, argument in enumerate(self._args):
            paths = [folder / mirrored(argument) for folder in reversed(folders)]
            if position == 0 and "/" not in argument:
                paths.insert(0, Path(shutil.which(argument) or argument).absolute())
            path = next((path for path in paths if os.path.isfile(path)), None)
            if position == 0 and not _FIELD.search(argument) and not (path and os.access(path, os.X_OK)):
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
        found = {"_args": self._args, "_patterns": self._patterns, "_exit_codes": self._exit_codes}
        return found | {"fixed_keys": self.fixed_keys, "_files": self._files, "own_files": self.own_files}

    def __call__(self, **given: Any) -> Any:
        if "rng" in given:
            given["seed"] = int(given.pop("rng").integers(2**31))
        with tempfile.TemporaryDirectory(prefix="sweep-") as scratch:
            arguments = [
                mirrored(text)
                if text in self._files
                else _FIELD.sub(lambda at: _fill(at, given, scratch), text)
                for text in self._args
            ]
            output = self._run(arguments, Path(scratch))
        self._verify_files()
        return self._matches(output) if self._patterns else _json_in(output)

    def _run(self, arguments: list[str], scratch: Path) -> str:
        # Files, since a chatty program's output in memory would count against its limit.
        with (scratch / ".out").open("w+b") as out, (scratch / ".err").open("w+b") as err:
            code = subprocess.run(arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=err).returncode
        if code not in self._exit_codes:
            ending = f"was killed ({signal.strsignal(-code)})" if code < 0 else f"exited with status {code}"
            raise CommandError(f"{self._args[0]} {ending}: {_tail(scratch / '.err', 2000).strip()}")
        return _tail(scratch / ".out", _MOST_OUTPUT)

    def _verify_files(self) -> None:
        from sweep.grid.hashing import current_digest

        for path, digest in self._files.items():
            if current_digest(mirrored(path)) != digest:
                raise CommandError(
                    f"{path} is not the file that the run began with. Run again to use it as it is."
                )

    def _matches(self, output: str) -> dict[str, Any]:
        found = {name: pattern.findall(output) for name, pattern in self._patterns.items()}
        if not any(found.values()):
            raise CommandError(f"No pattern matches the output, which ends with: {output[-300:]!r}")
        return {name: _number_or_text(matches[-1]) if matches else None for name, matches in found.items()}


def _is_script(path: Path) -> bool:
    return path.suffix in (".py", ".jar", ".jl", ".R", ".sh", ".js", ".mzn") or os.access(path, os.X_OK)


def _compile(name: str, text: object) -> re.Pattern[str]:
    try:
        pattern = re.compile(checks.text(f"patterns.{name}", text), re.MULTILINE)
    except re.error as error:
        raise StudyError(f"`patterns.{name}` is not a regular expression: {error}.") from None
    if pattern.groups != 1:
        raise StudyError(f"`patterns.{name}` needs exactly one group around the value, as in 'cost: (\\S+)'.")
    return pattern


def _fill(match: re.Match[str], given: dict[str, Any], scratch: str) -> str:
    name, style = match[1], match[2] or ""
    if name is None:
        return match[0][0]
    if style != "file" and not style.startswith("file."):
        return format(given[name], style)
    path = Path(scratch, name + style.removeprefix("file").replace("/", "_"))
    path.write_bytes(_as_file(given[name], path.suffix))
    return str(path)


def _as_file(value: Any, suffix: str) -> bytes:
    """Text and bytes as they are, a list or an array one row to a line, and anything else as JSON."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, bytes):
        return value
    if isinstance(value, list | tuple) and suffix != ".json":
        rows = (
            row if isinstance(row, list | tuple) or getattr(row, "shape", None) else [row] for row in value
        )
        value = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    elif not isinstance(value, str):
        value = json.dumps(
            value, default=lambda item: item.tolist() if hasattr(item, "tolist") else vars(item)
        )
    return value.encode()


def _tail(path: Path, size: int) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read().decode(errors="replace")


def _json_in(output: str) -> Any:
    lines = output.strip().splitlines()
    for text in (output, *lines[-1:], *(line for line in reversed(lines) if line.startswith("{"))):
        try:
            return json.loads(text)
        except ValueError:
            continue
    raise CommandError(
        f"The output holds no JSON. Print some, or give `patterns`. It ends with: {output[-300:]!r}"
    )


def _number_or_text(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
