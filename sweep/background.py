"""Work that is done on a thread of its own."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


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


def ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The same items. Each is made on another thread while the one before it is in use."""
    with ThreadPoolExecutor(1) as beside:
        coming = beside.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = beside.submit(next, items, None)
            yield item
