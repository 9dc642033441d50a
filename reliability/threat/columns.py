"""Defects as arrays of equal length, which each threat's own type builds on."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from piperel.reliability.basics.arrays import Bools, Ints


def optional(value: float) -> Any:
    """A column that `of` fills with this value when it is left out."""
    return field(metadata={"fill": value})


@dataclass(frozen=True)
class DefectColumns:
    """Each field is an array with one entry a defect. Only optional columns may hold NaN."""

    def __post_init__(self) -> None:
        for column in fields(self):
            values = getattr(self, column.name)
            if not column.metadata and not (np.isfinite(values) & (values >= 0)).all():
                raise ValueError(f"{column.name} must be finite and not negative for every defect")

    @classmethod
    def of(cls, **columns: object) -> Self:
        """Broadcast scalars and sequences into a set of defects."""
        given = {column.name: column.metadata["fill"] for column in fields(cls) if column.metadata} | columns
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, dtype=np.float64)) for v in given.values()))
        return cls(**{name: array.copy() for name, array in zip(given, arrays, strict=True)})

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Ints | Bools | slice) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))
