"""Study files as people save them either work or name the line."""

import re

import pytest

from sweep.config.compose import compose
from sweep.config.overrides import parse_override
from sweep.config.study_files import bundled_studies, read_yaml
from sweep.errors import StudyError

STUDY = """\
# Café
factors:
  n: [10, 1e6, 010, 1_000]
  kind: [é, 1:30, 2024-03-01, "2,5"]
solvers:
  size: {_target_: mine.size}
"""
FACTORS = {"n": [10, 10**6, 10, 1000], "kind": ["é", "1:30", "2024-03-01", "2,5"]}


@pytest.fixture(params=["itself", "named in defaults"])
def read(request, project):
    """Read a study from one file, which is either the study or a file that the study builds on."""

    def save_and_read(content):
        (project.folder / "the bäse.yaml").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        project.write("top.yaml", "defaults: [the bäse]\n")
        return compose("the bäse.yaml" if request.param == "itself" else "top.yaml", []).written

    return save_and_read


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_any_line_end_gives_the_same_levels(read, line_end):
    assert read(STUDY.replace("\n", line_end))["factors"] == FACTORS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_gives_the_same_levels(read, encoding):
    assert read(STUDY.encode(encoding))["factors"] == FACTORS


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("  n: 3", "the key `n` is already on line 3"),
        ("\tmu: 3", "a tab"),
        ("  mu:\t3", "a tab"),
        ("  mu: 2,5", "neither a number nor a list"),
        ("  mu: 10, 20", "neither a number nor a list"),
        ("  mu: 1 000", "neither a number nor a list"),
        ("  mu: [1,000]", "a comma separates items"),
        ("  mu: {range: [1, 5], round: 2,5}", "a comma separates items"),
        ("  mu: \u22123", "minus sign"),
        ("  mu: \u201cfast\u201d", "curly quotes"),
        ("  mu:\xa03", "no-break space"),
        ("  mu: [1,\xa02]", "no-break space"),
        ("\xa0\xa0mu: 3", "no-break space"),
        ("  mu: !!int many", "cannot be read as int"),
        ("  mu: !!python/name:os.system", "could not determine a constructor"),
        ("  mu: \x07", "a control character"),
    ],
)
def test_a_slip_names_its_file_and_line(read, line, message):
    with pytest.raises(StudyError, match=rf"the bäse\.yaml, line 5: .*{re.escape(message)}"):
        read(STUDY.replace("solvers:", f"{line}\nsolvers:"))


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(StudyError, match=r"the bäse\.yaml, line 3: this is not UTF-8"):
        read(STUDY.partition("\n")[2].encode("cp1252"))


def test_aliases_that_multiply_are_refused(read):
    levels = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]" for i in range(1, 10)]
    with pytest.raises(StudyError, match="over 200,000 values"):
        read("\n".join(["a0: &a0 1", *levels]))


def test_a_config_group_keeps_its_package_header_under_a_byte_order_mark(project):
    project.write("top.yaml", "defaults: [{size: small}]\nsolvers: {size: mine.size}\n")
    for name, level in (("small", 1), ("large", 9)):
        text = f"# @package _global_\r\nfactors: {{n: {level}}}\r\n"
        project.write(f"size/{name}.yaml", "").write_bytes(text.encode("utf-16"))
    assert compose("top.yaml", []).written["factors"] == {"n": 1}
    assert compose("top.yaml", [parse_override("size=large")]).written["factors"] == {"n": 9}


@pytest.mark.parametrize("defaults", ["5", "base", "[absent]", "[5]", "[word]", "[top]"])
def test_wrong_defaults_are_named(project, defaults):
    project.write("word.yaml", "hello\n")
    project.write("top.yaml", f"defaults: {defaults}\n{STUDY}")
    with pytest.raises(StudyError, match=r"(top|word)\.yaml"):
        compose("top.yaml", [])


@pytest.mark.parametrize("name", ["~nobody-at-all/a.yaml", "x" * 5000, "."], ids=["home", "long", "folder"])
def test_a_path_that_leads_nowhere_is_named(project, name):
    with pytest.raises(StudyError, match="neither a file nor a bundled study"):
        compose(name, [])


def test_a_study_in_an_awkward_folder_runs(project):
    folder = "Études (2, 3) ${x}"
    project.write(f"{folder}/awkward.py", "def size(n): return n")
    project.write(f"{folder}/base.yaml", "solvers: {size: awkward.size}\nreport: false\n")
    project.write(f"{folder}/my study.yml", "defaults: [base]\nfactors: {n: [1e6]}\n")
    assert project.main(f"study={folder}/my study.yml", "engine=inline", "out=result").status == 0
    assert project.table("result").select("n", "value").rows() == [(10**6, 10**6)]


def test_no_bundled_study_has_a_slip():
    assert all(read_yaml(path) for path in bundled_studies().values())
