from dataclasses import dataclass


@dataclass
class Answer:
    cost: float
    order: list


def scaled(file, k, rng):
    with open("calls.log", "a") as log:
        log.write(f"scaled {file} {k}\n")
    with open(file) as source:
        size = int(source.read())
    if (size, k) == (5, 2):
        raise ValueError("kept as an error row")
    return Answer(size * k + rng.random(), [size, k])
