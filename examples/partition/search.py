#!/usr/bin/env python3
"""An anytime solver for number partitioning, which behaves as competition solvers do.

It prints `o DIFFERENCE` for each better split, ends with `s OPTIMUM` or `s UNKNOWN`, and on SIGTERM writes
the best split that it has.
"""

import argparse
import random
import signal
from pathlib import Path

parser = argparse.ArgumentParser()
parser.add_argument("instance", type=Path)
parser.add_argument("solution", type=Path)
parser.add_argument("--seed", type=int)
parser.add_argument("--flips", type=int, help="how many numbers change sides in one move")
options = parser.parse_args()

stopped = []
signal.signal(signal.SIGTERM, lambda *_: stopped.append(True))
numbers, draw = [int(word) for word in options.instance.read_text().split()], random.Random(options.seed)
signs, best, stale = [1] * len(numbers), [], 0
least = current = sum(numbers) + 1
while least > sum(numbers) % 2 and not stopped:
    moved = list(signs)
    for position in draw.sample(range(len(numbers)), draw.randint(1, options.flips)):
        moved[position] *= -1
    difference = abs(sum(sign * number for sign, number in zip(moved, numbers, strict=True)))
    stale += 1
    if difference < current or stale > 200:
        signs, current, stale = moved, difference, 0
    if current < least:
        best, least = signs, current
        print("o", least)
options.solution.write_text(" ".join(map(str, best)) + "\n")
print("s", "UNKNOWN" if stopped else "OPTIMUM")
