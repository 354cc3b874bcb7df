"""What people who know Hydra write in a study file."""

import os

import pytest


def test_options_that_differ_in_factors_or_solvers_run_together(project):
    project.define(
        "def f(n, k): return n * k",
        "defaults: [{size: a}, {model: x}, _self_]\nsolvers: {f: {_target_: mine.f, k: '${model.k}'}}",
    )
    for name, text in {
        "size/a": "factors: {n: 1}",
        "size/b": "factors: {n: [2, 3]}",
        "size/c": "factors: {n: 1}\nseed: 5",
    }.items():
        project.write(f"{name}.yaml", f"# @package _global_\n{text}")
    project.write("model/x.yaml", "k: 10")
    project.write("model/y.yaml", "k: 100")
    project.run("size=a,b", "model=x,y")
    assert project.table().filter(solver="f-y")["value"].to_list() == [100, 200, 300]
    assert "Run one command for each" in project.run("size=a,c", status=2)
    assert "Choose from: a, b, c" in project.run("size=typo", status=2)


@pytest.mark.parametrize(
    ("extra", "words"), [("hydra: {sweeper: {params: {lr: 'range(1,4)'}}}", []), ("", ["lr=1,2,3"])]
)
def test_a_swept_helper_key_becomes_a_factor(project, extra, words):
    project.define(
        "def f(rate): return 2 * rate",
        f"lr: 1\nsolvers: {{f: {{_target_: mine.f, rate: '${{lr}}'}}}}\n{extra}",
    )
    project.run(*words)
    assert project.table().select("lr", "value").rows() == [(1, 2), (2, 4), (3, 6)]


def test_resolvers_of_the_project_and_of_hydra_work(project):
    code = (
        "import omegaconf\nomegaconf.OmegaConf.register_new_resolver('twice', lambda x: "
        "2 * x)\ndef f(k): return k"
    )
    project.define(
        code, "solvers: {f: {_target_: mine.f, k: '${twice:21} ${hydra:runtime.cwd}'}}\nengine: inline"
    )
    assert project.command("study=demo.yaml").status == 0
    assert project.table()["value"].item() == f"42 {os.getcwd()}"


def test_a_hydra_main_function_is_called_with_its_config(project):
    code = "import hydra\n@hydra.main(version_base='1.3')\ndef f(cfg): return cfg['lr']"
    project.define(code, "solvers: {f: {_target_: mine.f, cfg: {lr: 3}}}")
    project.run()
    assert project.table()["value"].item() == 3


def test_a_group_that_feeds_an_input_is_a_factor_whose_options_go_stale_alone(project):
    study = """
    defaults: [{data: small}]
    inputs: {x: {_target_: mine.made, size: "${data.size}"}}
    solvers: {f: mine.f}
    """
    project.define("def made(size): note(size); return size\ndef f(x): return str(x)", study)
    for option, size in {"small": 1, "big": 2.0, "built": "{_target_: os.path.basename, p: a/b}"}.items():
        project.write(f"data/{option}.yaml", f"size: {size}")
    project.run("data=small,big")
    assert project.table().select("data", "value").rows() == [("big", "2.0"), ("small", "1")]
    project.calls()
    project.write("data/big.yaml", "size: 3")
    project.run("data=small,big,built")
    assert sorted(project.calls()) == ["3", "b"]


def test_options_with_different_functions_for_an_input_are_refused(project):
    project.define("def f(x): return x", "defaults: [{inputs: a}]\nsolvers: {f: mine.f}")
    project.write("inputs/a.yaml", "x: {_target_: os.getcwd}")
    project.write("inputs/b.yaml", "x: {_target_: os.getpid}")
    assert "differ in `inputs.x._target_`" in project.run("inputs=a,b", status=2)
