"""Array types shared by the numerics."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Values = Floats | float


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
