"""The decorator of every compiled loop."""

import glob
import hashlib
import os
from functools import cache
from typing import Any

from numba import njit

# Sums may be reordered so that they vectorise, but NaN must still propagate.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract"}, "error_model": "numpy"}


@cache
def _source_digest() -> str:
    """Of the whole layer, since a loop can take a function or a constant from any module in it."""
    layer, digest = os.path.dirname(os.path.dirname(__file__)), hashlib.sha256()
    for name in sorted(glob.glob("**/*.py", root_dir=layer, recursive=True)):
        with open(os.path.join(layer, name), "rb") as file:
            digest.update(file.read())
    return digest.hexdigest()[:12]


def _compile(function: Any) -> Any:
    # Numba watches only a loop's own file, yet compiles in what the loop calls and reads. It names its cache files
    # by this name, so that other source never finds them, not even while another process is writing the cache.
    function.__qualname__ += f"_{_source_digest()}"
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # a read-only installation and no home: each process then compiles for itself
        return njit(**_OPTIONS)(function)


compiled: Any = _compile
