import pytest

import sweep

STUDY = """
factors:
  file: {glob: "orders/*"}
  machines: [1, 2]
inputs:
  jobs: {_target_: solvers.read_jobs, ignore: [weight], decimal: ","}
solvers:
  spt: {_target_: solvers.priority.hierarchical}
check: {_target_: solvers.check}
report: false
"""


def test_a_glob_factor_sweeps_a_folder_with_the_readers_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.yaml").write_text(STUDY)
    (tmp_path / "orders").mkdir()
    (tmp_path / "orders/a.csv").write_text("p;w\n1,000;5\n2;7\n")
    (tmp_path / "orders/b.json").write_text('{"p": [3, 4], "colour": [1, 2]}')
    (tmp_path / "orders/c.txt").write_text("p r\n1 5\n")
    with pytest.warns(UserWarning, match=r"b\.json: Columns not used: 'colour'"):
        table = sweep.run("study.yaml", engine="inline").collect().sort("file", "machines")
    assert table["objective"].to_list() == [4, 3, 10, 7, None, None]
    assert "without release dates" in table["error"][-1]
