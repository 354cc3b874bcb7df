"""Generators that no task can be given a stream of are named, and PyTorch's own is seeded."""

import pytest
from projects import timeless

CODE = """
import functools
import numpy as np

class Model:
    def __init__(self, seed): self.rng = np.random.default_rng(seed)

MODEL = None
RNG = None

def lazy(i):
    global MODEL
    MODEL = MODEL or Model(0)
    return MODEL.rng.random()

@functools.cache
def made(seed): return np.random.default_rng(seed)

def cached(i): return made(0).random()
def cached_for_each(i): return made(i + 1).random()

def remade(i):
    global RNG
    RNG = np.random.default_rng(i)
    return RNG.random()

def numbers():
    while True: yield 1

STREAM = numbers()
def streamed(i): return next(STREAM)

def in_torch(i):
    import torch
    return torch.rand(1).item()
"""


@pytest.mark.parametrize(
    ("function", "holder"),
    [("lazy", "MODEL"), ("cached", "made"), ("streamed", "STREAM"), ("cached_for_each", ""), ("remade", "")],
)
def test_a_generator_is_named_only_if_it_goes_on_between_calls(project, function, holder):
    project.define(CODE, f"factors: {{i: {{range: [0, 9]}}}}\nsolvers: {{f: mine.{function}}}")
    output = project.run()
    assert output.count("warning") == output.count(f"`mine.{holder}` holds") == bool(holder)


@pytest.mark.usefixtures("shared_ray")
def test_pytorch_draws_differ_by_replicate_and_repeat(project):
    torch = pytest.importorskip("torch")
    project.define(CODE, "factors: {i: 1}\nreplicates: 20\nsolvers: {f: mine.in_torch}")
    before = torch.get_rng_state()
    for engine in ("inline", "ray"):
        project.run(f"out={engine}", engine=engine)
    assert timeless(project.table("inline")).equals(timeless(project.table("ray")))
    assert project.table("ray")["value"].n_unique() == 20 and torch.get_rng_state().equal(before)
