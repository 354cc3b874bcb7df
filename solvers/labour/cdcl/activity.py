"""The heap that offers the variable most involved in recent conflicts."""

from solvers.compiled import inner
from solvers.labour.cdcl.state import ASSIGNED, QUEUED, State


@inner
def rise(s: State, variable: int, place: int) -> None:
    while place and s.activity[s.heap[(place - 1) >> 1]] < s.activity[variable]:
        s.heap[place] = s.heap[(place - 1) >> 1]
        s.heap_place[s.heap[place]] = place
        place = (place - 1) >> 1
    s.heap[place], s.heap_place[variable] = variable, place


@inner
def most_active(s: State) -> int:
    """Take the most active open variable from the heap, or return -1."""
    while s.tally[ASSIGNED] < len(s.trail):
        top, place, child = s.heap[0], 0, 1
        s.tally[QUEUED] -= 1
        while child < s.tally[QUEUED]:
            child += s.activity[s.heap[child + 1]] > s.activity[s.heap[child]]
            s.heap[place] = s.heap[child]
            s.heap_place[s.heap[place]] = place
            place, child = child, 2 * child + 1
        if place < s.tally[QUEUED]:
            rise(s, s.heap[s.tally[QUEUED]], place)
        s.heap_place[top] = -1
        if s.truth[2 * top] == 0:
            return top
    return -1
