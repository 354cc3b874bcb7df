import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sweep.store.key_table import NO_KEYS

# Few homes, at both ends of the table, so that keys collide and wrap round.
KEYS = st.builds(lambda top, low: top << 60 | low, st.sampled_from([0, 7, 15]), st.integers(0, 12))


@given(st.lists(st.lists(KEYS, max_size=30), min_size=1, max_size=5), st.lists(KEYS))
def test_it_finds_what_was_entered_and_names_each_repeat(batches, asked):
    table, entered = NO_KEYS, []
    for batch in batches:
        earlier, entered = len(entered), entered + batch
        table, repeats = table.extended(np.array([0, *entered], np.uint64))
        holders = table.find(np.array(entered, np.uint64))
        assert table.keys[holders].tolist() == entered and holders.all()
        new = set(range(earlier + 1, len(entered) + 1))
        assert new - set(holders.tolist()) <= set(repeats.tolist()) and not set(repeats) & set(holders)
    assert (table.find(np.array(asked, np.uint64)) > 0).tolist() == [key in entered for key in asked]
