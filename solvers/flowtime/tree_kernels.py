"""Branch and bound on the SPT bound, depth first (KSA) or best first with elimination rules (Deogun).

Jobs are numbered in SPT order, and all times are int64. A node is a row of a table: a partial schedule that
ends with JOB at TIME, has flow time COST so far, and cannot be finished for less than BOUND.
"""

import numpy as np

from solvers.compiled import inner, kernel, subroutine
from solvers.jobs import Array

PARENT, JOB, TIME, COST, BOUND = range(5)
# The counters of a search: rows in use, open nodes, best flow time, nodes made, and nodes expanded.
ROWS, OPEN, LEAST, NODES, ITERATIONS = range(5)


@kernel
def depth_first(
    processing: Array, release: Array, nodes: Array, stack: Array, tally: Array, best: Array, steps: int
) -> None:
    """Expand up to `steps` nodes, each the deepest of least bound. `nodes` needs room for their children."""
    order = np.empty(len(best), np.int64)
    while steps and tally[OPEN]:
        tally[OPEN] -= 1
        node = stack[tally[OPEN]]
        if nodes[node, BOUND] >= tally[LEAST]:
            continue
        steps -= 1
        depth = _unfold(nodes, node, order)
        if depth == len(order):
            _record(order, nodes[node, COST], tally, best)
            continue
        tally[ROWS] = node + 1  # Later rows belong to finished subtrees.
        rest = order[depth:]
        bounds = _child_bounds(processing, release, nodes, node, rest)
        for h in np.argsort(bounds, kind="mergesort")[::-1]:
            if bounds[h] < tally[LEAST]:
                stack[tally[OPEN]] = _add(processing, release, nodes, node, rest[h], bounds[h], tally)
                tally[OPEN] += 1
        tally[ITERATIONS] += 1


@kernel
def best_first(
    processing: Array, release: Array, nodes: Array, heap: Array, tally: Array, best: Array, steps: int
) -> None:
    """Deogun's Phase II for up to `steps` iterations. `nodes` needs room for their children."""
    order = np.empty(len(best), np.int64)
    for _ in range(steps):
        if tally[OPEN] == 0 or nodes[heap[0], BOUND] >= tally[LEAST]:
            tally[OPEN] = 0
            return
        node = _pop(heap, nodes, tally)
        depth = _unfold(nodes, node, order)
        rest = order[depth:].copy()
        bounds = _child_bounds(processing, release, nodes, node, rest)
        eligible = _eligible(processing, release, nodes[node, TIME], rest)
        for h in range(len(rest)):
            if eligible[h] and bounds[h] < tally[LEAST]:
                # The upper bound: this job, then the others in SPT order.
                time, flow = nodes[node, TIME], nodes[node, COST]
                for k in range(len(rest)):
                    job = order[depth + k] = rest[h if k == 0 else k - (k <= h)]
                    time = max(time, release[job]) + processing[job]
                    flow += time - release[job]
                _record(order, flow, tally, best)
        for h in range(len(rest)):
            if eligible[h] and bounds[h] <= tally[LEAST]:
                _push(heap, nodes, tally, _add(processing, release, nodes, node, rest[h], bounds[h], tally))
        tally[ITERATIONS] += 1


@subroutine
def _child_bounds(processing: Array, release: Array, nodes: Array, node: int, rest: Array) -> Array:
    """Deogun's equation 10: what moving each job to the front adds to the node's SPT bound."""
    bounds, shorter = np.empty(len(rest), np.int64), 0
    for h, job in enumerate(rest):
        idle = max(0, release[job] - nodes[node, TIME])
        bounds[h] = nodes[node, BOUND] + len(rest) * idle + h * processing[job] - shorter
        shorter += processing[job]
    return bounds


@subroutine
def _eligible(processing: Array, release: Array, now: int, rest: Array) -> Array:
    """Theorems 4 to 7. As printed they let two identical jobs remove each other; here the first stays."""
    eligible = np.empty(len(rest), np.bool_)
    earliest_end = barrier = longer_end = 2**63 - 1
    work = unbroken_from = 0
    for h, job in enumerate(rest):
        start = max(now, release[job])
        earliest_end = min(earliest_end, start + processing[job])
        # Theorem 7, of which Theorem 4 is the case h = 0. A job bars all longer ones that start no earlier,
        # if the shorter ones can follow it with no idle time.
        eligible[h] = start < barrier
        if start + processing[job] >= unbroken_from:
            barrier = min(barrier, start)
        unbroken_from = max(unbroken_from, release[job] - work)
        work += processing[job]
    for h in range(len(rest) - 1, -1, -1):
        job = rest[h]
        if h and processing[rest[h - 1]] == processing[job]:
            eligible[h] = False  # Theorem 6 among equally long jobs, which are listed by release.
            continue
        end = max(now, release[job]) + processing[job]
        if release[job] >= earliest_end or end >= longer_end:  # Theorems 5 and 6.
            eligible[h] = False
        longer_end = min(longer_end, end)
    return eligible


@subroutine
def _unfold(nodes: Array, node: int, order: Array) -> int:
    """Fill `order` with the node's jobs, then the others in SPT order. Returns the node's depth."""
    placed, path = np.zeros(len(order), np.bool_), np.empty(len(order), np.int64)
    depth = 0
    while node:
        path[depth] = nodes[node, JOB]
        placed[path[depth]] = True
        depth += 1
        node = nodes[node, PARENT]
    for k in range(depth):
        order[k] = path[depth - 1 - k]
    position = depth
    for job in range(len(order)):
        if not placed[job]:
            order[position] = job
            position += 1
    return depth


@inner
def _record(order: Array, flow: int, tally: Array, best: Array) -> None:
    if flow < tally[LEAST]:
        tally[LEAST] = flow
        for k in range(len(order)):
            best[k] = order[k]


@inner
def _add(
    processing: Array, release: Array, nodes: Array, parent: int, job: int, bound: int, tally: Array
) -> int:
    row, end = tally[ROWS], max(nodes[parent, TIME], release[job]) + processing[job]
    nodes[row, PARENT], nodes[row, JOB], nodes[row, TIME] = parent, job, end
    nodes[row, COST], nodes[row, BOUND] = nodes[parent, COST] + end - release[job], bound
    tally[ROWS] += 1
    tally[NODES] += 1
    return row


@inner
def _push(heap: Array, nodes: Array, tally: Array, node: int) -> None:
    slot = tally[OPEN]
    tally[OPEN] += 1
    while slot and _before(nodes, node, heap[(slot - 1) >> 1]):
        heap[slot] = heap[(slot - 1) >> 1]
        slot = (slot - 1) >> 1
    heap[slot] = node


@inner
def _pop(heap: Array, nodes: Array, tally: Array) -> int:
    tally[OPEN] -= 1
    top, last, slot = heap[0], heap[tally[OPEN]], 0
    while 2 * slot + 1 < tally[OPEN]:
        child = 2 * slot + 1
        if child + 1 < tally[OPEN] and _before(nodes, heap[child + 1], heap[child]):
            child += 1
        if _before(nodes, last, heap[child]):
            break
        heap[slot], slot = heap[child], child
    heap[slot] = last
    return top


@inner
def _before(nodes: Array, a: int, b: int) -> bool:
    """The least bound first, and among equals the newest node, which is the closest to a whole schedule."""
    return nodes[a, BOUND] < nodes[b, BOUND] or (nodes[a, BOUND] == nodes[b, BOUND] and a > b)
