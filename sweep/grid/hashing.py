"""Hashes that are part of the result format: task ids and seeds depend on them for ever."""

import hashlib
import json
import os
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Keys = NDArray[np.uint64]


def digest(*content: object) -> str:
    """Sixteen hex digits for JSON data."""
    return hashlib.blake2b(json.dumps(content, sort_keys=True).encode(), digest_size=8).hexdigest()


def key_of(*content: object) -> np.uint64:
    return np.uint64(int(digest(*content), 16))


def file_digest(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def current_digest(path: str) -> str | None:
    """Cheap enough to ask after every task. None if the file is gone."""
    try:
        stat = os.stat(path)
        return _digest_at(path, stat.st_ctime_ns, stat.st_size)
    except OSError:
        return None


@lru_cache(maxsize=1024)
def _digest_at(path: str, changed: int, size: int) -> str:
    return file_digest(path)


def mix(keys: Keys) -> Keys:
    """The SplitMix64 finaliser, a bijection that scatters neighbouring keys."""
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def task_ids(cells: Keys, replicates: NDArray[np.int64]) -> Keys:
    return mix(cells + replicates.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15))


def stream_name(seed: int, function_key: str, levels: Mapping[str, Any]) -> bytes:
    """What the generators of one function in one cell have in common."""
    present = {name: level for name, level in levels.items() if level is not None}
    return json.dumps([seed, function_key, present], sort_keys=True).encode()


def generator(stream: bytes, replicate: int) -> np.random.Generator:
    entropy = hashlib.blake2b(b"%b%d" % (stream, replicate), digest_size=16).digest()
    return np.random.Generator(np.random.PCG64(np.frombuffer(entropy, "<u4")))
