"""Array types shared by the numerics, and picking out rows."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Values = Floats | float


def as_slice(rows: Ints) -> Ints | slice:
    """Rows that follow one another as a slice, which takes them without copying.

    >>> as_slice(np.array([2, 3, 4])), as_slice(np.array([2, 4]))
    (slice(2, 5, None), array([2, 4]))
    """
    rows = np.asarray(rows)
    return slice(int(rows[0]), int(rows[-1]) + 1) if len(rows) and rows[0] >= 0 and (np.diff(rows) == 1).all() else rows


def ranks(codes: Ints) -> Ints:
    """Each code's place among the distinct ones. None may be negative.

    >>> ranks(np.array([7, 2, 7])).tolist(), ranks(np.array([7000, 2, 7000])).tolist()
    ([1, 0, 1], [1, 0, 1])
    """
    if codes.max(initial=0) <= 8 * len(codes):  # then counting is quicker than sorting
        return np.asarray(np.cumsum(np.bincount(codes) > 0)[codes] - 1)
    return np.unique(codes, return_inverse=True)[1]


def first_rows(places: Ints) -> Ints:
    """Where each of 0, 1, ... first occurs.

    >>> first_rows(np.array([1, 0, 1])).tolist()
    [1, 0]
    """
    first = np.full(places.max(initial=-1) + 1, len(places))
    np.minimum.at(first, places, np.arange(len(places)))
    return first


def equal_rows(*columns: Floats | Ints | Bools) -> tuple[Ints, Ints]:
    """The first of each set of equal rows, the sets in sorted order, and each row's set. NaN equals NaN.

    >>> [part.tolist() for part in equal_rows(np.array([2, 1, 2]), np.array([np.nan, 0.5, np.nan]))]
    [[1, 0], [1, 0, 1]]
    """
    code, size = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        if np.isnan(column).all() or (column == column[0]).all():  # most are constant
            continue
        place = ranks(column - column.min()) if column.dtype == np.int64 else np.searchsorted(np.unique(column), column)
        values = int(place.max()) + 1
        if size * values > 2**62:
            code, size = ranks(code), len(code)
        code, size = code * values + place, size * values
    return first_rows(code := ranks(code)), code


def distinct(*columns: Floats | Ints | Bools) -> tuple[Floats, Ints]:
    """The distinct rows of some columns, and each row's place among them."""
    first, place = equal_rows(*columns)
    return np.column_stack([column[first] for column in columns]).astype(np.float64), place


def twins(columns: Iterable[Floats], *tables: Floats) -> tuple[Ints, Ints]:
    """As `equal_rows` but quicker, for saving work. Sets come as they first occur, and equal rows may be apart.

    A set's rows are also equal in each of the tables.

    >>> first, place = twins([np.array([np.nan, np.nan, np.nan, 2.0])], np.array([[1.0], [5.0], [1.0], [1.0]]))
    >>> first[place].tolist()
    [0, 1, 0, 3]
    """
    bits = np.column_stack(list(columns)).astype(np.float64, copy=False).view(np.uint64)
    odd = np.random.default_rng(0).integers(2**63, size=bits.shape[1], dtype=np.uint64) | np.uint64(1)
    place = np.unique((bits ^ (bits >> np.uint64(32))) @ odd, return_inverse=True)[1]
    first = first_rows(place)
    apart = np.flatnonzero(np.any([(table != table[first[place]]).any(axis=1) for table in (bits, *tables)], axis=0))
    place[apart] = len(first) + np.arange(len(apart))
    first = np.append(first, apart)
    order = np.argsort(first)
    return first[order], np.argsort(order)[place]


def on_steps(values: Floats, ratio: float) -> Floats:
    """Rounded to powers of a ratio, since the fast path shares a table between defects with the same law."""
    return np.asarray(ratio ** np.round(np.log(values) / np.log(ratio)))
