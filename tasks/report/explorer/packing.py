"""Columns as compact JSON. It is embedded as gzip in base64, so no text of a listing is ever parsed as HTML."""

import base64
import gzip
import json
from typing import Any

import numpy as np
import pandas as pd

from piperel.reliability.basics.arrays import Floats
from piperel.tasks.report.result import floats
from piperel.tasks.report.text import as_text

_LARGEST = 1e9  # JSON has no infinity
_LEAST_PF = 1e-13


def pack(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode("utf-8", "replace"), 4, mtime=0)).decode()


def pack_json(data: object) -> str:
    return pack(json.dumps(data, separators=(",", ":"), allow_nan=False))


def numbers(values: pd.Series | Floats, decimals: int) -> list[Any]:
    """A missing one is null.

    >>> numbers(np.array([1.234, np.nan, np.inf]), 1)
    [1.2, None, 1000000000.0]
    """
    rounded = np.clip(floats(values) if isinstance(values, pd.Series) else values, -_LARGEST, _LARGEST).round(decimals)
    cells = rounded.astype(object)
    cells[np.isnan(rounded)] = None
    return list(cells.tolist())


def significant(values: pd.Series | Floats) -> list[float | None]:
    """To four figures, for probabilities."""
    array = floats(values) if isinstance(values, pd.Series) else values
    return [float(f"{value:.4g}") if np.isfinite(value) else None for value in array.tolist()]


def texts(values: pd.Series, longest: int = 120) -> list[str | None]:
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return [None if missing else as_text(value, longest) for value, missing in pairs]


def curves(pf: Floats) -> list[int]:
    """[row, year] as one list of steps in thousandths of a decade below 1, which compress well. -1 is missing.

    Each is rounded upwards, so that a probability just over a target is not shown as within it.

    >>> curves(np.array([[1e-3, 1e-2, np.nan]]))
    [3000, -1000, -2001]
    """
    decades = np.floor(-1000 * np.log10(np.clip(pf, _LEAST_PF, 1.0)) + 1e-9)
    return list(np.diff(np.nan_to_num(decades, nan=-1).astype(np.int64).ravel(), prepend=0).tolist())
