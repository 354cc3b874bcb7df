"""Noticing draws from the global generators, which make a table depend on batches and workers."""

import pickle
import random

import numpy as np


def global_state() -> object:
    return random.getstate(), pickle.dumps(np.random.get_state(legacy=False))


def warning(culprit: str) -> str:
    return (
        f"{culprit} uses the global `random` or `numpy.random`, so its results may not repeat. "
        "Give the function a parameter named `rng`, and draw from that."
    )
