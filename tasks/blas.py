"""Keeping BLAS to one thread. More would fight the other workers for cores, and change the last digit of a sum."""

import sys
from contextlib import AbstractContextManager
from functools import lru_cache

from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[object]:
    """For a `with` block.

    >>> import numpy, threadpoolctl
    >>> with threadpoolctl.threadpool_limits(2), one_blas_thread():
    ...     {library["num_threads"] for library in threadpoolctl.threadpool_info()}
    {1}
    """
    limited: AbstractContextManager[object] = _libraries(len(sys.modules)).limit(limits=1)
    return limited


@lru_cache(maxsize=1)
def _libraries(modules_loaded: int) -> ThreadpoolController:
    """The search is slow, and only an import can add a library."""
    return ThreadpoolController()
