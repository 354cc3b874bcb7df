from dataclasses import make_dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sweep.worker.runner.answers import RowMaker

Pair = make_dataclass("Pair", ["a", "b"])
ARRAYS = [np.zeros(shape) for shape in ((), 0, 1, 3, (1, 1), (2, 1))]
FIELDS = st.sampled_from([None, True, 1, 2**70, 0.5, "x", "\ud800", np.float32(2), [1], *ARRAYS])
RECORDS = st.builds(Pair, FIELDS, FIELDS) | st.fixed_dictionaries({"a": FIELDS, "b": st.just(1)})


@given(st.lists(RECORDS, min_size=20, max_size=60), st.sets(st.just("a")))
def test_a_row_does_not_depend_on_the_answers_before_it(records, keep):
    used = RowMaker(frozenset(keep), frozenset())
    for record in records:
        assert repr(used.results(record)) == repr(RowMaker(frozenset(keep), frozenset()).results(record))


def test_a_masked_number_is_missing():
    record = {
        name: np.ma.array(x, mask=mask) for name, x, mask in [("a", 1, 1), ("b", [1], 1), ("c", [2], 0)]
    }
    assert RowMaker(frozenset(), frozenset()).results(record)[1] == (None, None, 2)
