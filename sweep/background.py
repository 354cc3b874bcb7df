"""Work that is repeated on a thread of its own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def regularly(
    seconds: float, action: Callable[[], object], on_failure: Callable[[Exception], None]
) -> Iterator[None]:
    """Call `action` at this interval, and pass on whatever it raises. No call outlasts the block."""
    ended = threading.Event()

    def repeat() -> None:
        while not ended.wait(seconds):
            try:
                action()
            except Exception as error:
                on_failure(error)

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
