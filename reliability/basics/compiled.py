"""The decorator of every compiled loop."""

from typing import Any

from numba import njit

# Sums may be reordered so that they vectorise, but NaN must still propagate.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


def _compile(function: Any) -> Any:
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # a read-only installation and no home: each process then compiles for itself
        return njit(**_OPTIONS)(function)


compiled: Any = _compile
