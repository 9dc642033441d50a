"""The form in which the searches, curvatures and rays take many problems at once, and vector helpers for them.

Every variable is written as a function of an independent standard normal score. The origin of that space is the
medians, distances are in deviations, and the margin (the limit state's value) is positive where the point is safe.
"""

from collections.abc import Callable

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints

# Takes independent standard normal scores, shaped (variable, row, point), and the problem of each row.
# Returns margins shaped (row, point), or (mode, row, point) where a function says that it takes several modes.
Margins = Callable[[Floats, Ints], Floats]

FARTHEST = 38.0  # the normal tail beyond this score underflows


def fails(margin: Floats) -> Bools:
    """At or below zero. Written this way round so that a NaN fails.

    >>> fails(np.array([1.0, 0.0, np.nan])).tolist()
    [False, True, True]
    """
    return ~(margin > 0)


def margin_at(margins: Margins, points: Floats, problems: Ints) -> Floats:
    """The margin at one point for each row of `points`."""
    return margins(points.T[:, :, None], problems)[..., 0]


def dot(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", one, other))


def norm(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Vectors of length one; a zero vector stays zero."""
    return vectors / np.maximum(norm(vectors), 1e-300)[..., None]


def turned_to(axis: Floats, vectors: Floats) -> Floats:
    """`vectors` under the reflection that takes the first coordinate axis to the unit vector `axis`."""
    side = np.where(axis[..., :1] < 0, -1.0, 1.0)  # the choice that does not cancel
    mirror = unit(axis + side * np.eye(axis.shape[-1])[0])
    return side * (2 * dot(vectors, mirror)[..., None] * mirror - vectors)
