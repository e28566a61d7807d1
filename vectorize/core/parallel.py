"""Use several cores. Kernels and large numpy operations release the interpreter, so threads are enough."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from itertools import pairwise
from typing import TypeVar

import numpy as np

from vectorize.core.arrays import Ints

MOST_THREADS = 4
BATCH_ITEMS = 50_000  # few enough to stay in the processor's cache
Item = TypeVar("Item")
Result = TypeVar("Result")


def in_parallel(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """The results in the order of the items."""
    threads = min(len(items), os.cpu_count() or 1, MOST_THREADS)
    if threads < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        context = copy_context()
        return list(pool.map(lambda item: context.copy().run(function, item), items))


@contextmanager
def meanwhile(function: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Work on something else during a block."""
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(copy_context().run, function)


def batches(starts: Ints) -> list[slice]:
    """Ranges of whole groups, at least one, where group i has the items from starts[i] to starts[i + 1]."""
    cuts = np.searchsorted(starts, np.arange(BATCH_ITEMS, starts[-1], BATCH_ITEMS)).tolist()
    bounds = [0, *sorted(set(cuts) - {len(starts) - 1}), len(starts) - 1]
    return [slice(low, high) for low, high in pairwise(bounds)]
