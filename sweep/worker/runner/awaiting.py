"""Calls that return before their work is done."""

from types import AsyncGeneratorType, CoroutineType, GeneratorType
from typing import Any

UNFINISHED = frozenset((CoroutineType, AsyncGeneratorType, GeneratorType))


def finished(value: Any, is_solver: bool) -> Any:
    """A coroutine's result, or all that a solver yields. An input may well be a generator."""
    if isinstance(value, GeneratorType):
        return list(value) if is_solver else value
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    work = _collected(value) if isinstance(value, AsyncGeneratorType) else value
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # As in a notebook. A thread can have only one loop.
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(asyncio.run, work).result()
    return asyncio.run(work)


async def _collected(items: Any) -> list[Any]:
    return [item async for item in items]
