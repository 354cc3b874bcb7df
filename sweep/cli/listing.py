"""The `list` command."""

from sweep import text
from sweep.cli.arguments import Arguments
from sweep.config.study_files import bundled_studies


def main(arguments: Arguments) -> int:
    arguments.settings(known=())
    rows = [
        [name, path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")]
        for name, path in bundled_studies().items()
    ]
    print(text.table(["study", "what it runs"], rows))
    print("\nRun one with: python -m sweep study=NAME")
    return 0
