import numpy as np


def draw(n: int, rng: np.random.Generator) -> np.ndarray:
    """One row of weight and value for each item."""
    return rng.integers(1, 100, (n, 2))
