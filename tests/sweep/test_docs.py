"""Each page's examples run from top to bottom in an empty folder.

A block that opens with a file's name, as `# mine.py`, is saved as that file. In a console block, the lines
after `$` are run, and any others must appear in what they print, apart from spacing and `...`.
"""

import re
import shlex

import pytest
from projects import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted((REPOSITORY / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def name(page):
    return str(page.relative_to(REPOSITORY))


@pytest.mark.usefixtures("shared_ray")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if {"python", "console"} & dict(blocks(p)).keys()], ids=name
)
def test_the_examples_run(project, page):
    scope = {"__name__": "__main__"}
    for language, text in blocks(page):
        if file := re.match(r"# ([\w/]+\.(py|yaml))\n", text):
            project.write(file[1], text)
        elif language == "python":
            exec(compile(text, name(page), "exec"), scope)
        elif language == "console":
            run_console(project, text)


def run_console(project, text):
    printed = ""
    for line in text.splitlines():
        if line.startswith("$ python -m sweep"):
            result = project.main(*shlex.split(line)[4:])
            assert result.status == 0, result.output
            printed = " ".join(result.output.split())
        else:
            assert all(" ".join(piece.split()) in printed for piece in line.split("...")), (line, printed)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
