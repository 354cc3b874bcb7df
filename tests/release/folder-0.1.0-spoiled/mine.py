import random
import types

import numpy as np
from scipy import stats

GENERATOR = np.random.default_rng(0)
COST = {1: 2}.get


def note(name):
    with open("calls.log", "a") as log:
        log.write(f"{name}\n")


def sound(n, rng):
    note("sound")
    return {"value": rng.random(), "array": np.arange(3)}


def seeded(n):
    note("seeded")
    random.seed(n)
    return random.random() + np.random.default_rng(n).random()


def share(x, rng):
    note(f"share {x!r}")
    return {"value": rng.random(), "kind": type(x).__name__}


def ordered(options):
    note(f"ordered {list(options)}")
    return {"first": next(iter(options))}


def frozen(n):
    note("frozen")
    return stats.expon().rvs()


def shared(n):
    note("shared")
    return GENERATOR.random()


def bound(n):
    note("bound")
    return COST(n)


def record(n):
    note("record")
    return {"value": n, "fit": types.SimpleNamespace(loss=n)}


def timed(n):
    note("timed")
    return np.timedelta64(n, "ns")


def rows(n):
    note("rows")
    return {"history": [{"name": "a", "loss": n}]}
