"""What the reader inferred, doubted and found wrong."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pyarrow as pa

from piperel.data.errors import InputError
from piperel.data.wording import MOST_SHOWN, counted, quoted, some
from piperel.reliability.basics.arrays import Bools, Ints

_FEW_BAD_ROWS = 50


@dataclass(frozen=True)
class BadRows:
    positions: Ints
    fault: str
    mend: str
    cells: pa.Array | None


@dataclass
class Findings:
    """Collects every problem, so that one message can name them all."""

    place: str
    row_numbers: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    anomalies: int = 0
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # of the whole file, which setting rows aside cannot mend
    bad_rows: list[BadRows] = field(default_factory=list)
    unknown_units: list[str] = field(default_factory=list)  # the fields whose unit must be stated
    doubts: dict[str, str] = field(default_factory=dict)  # each warning that bears on the verdict, and what it is about

    def copy(self) -> Self:
        return replace(self, **{name: copy(value) for name, value in vars(self).items()})

    def doubt(self, subject: str, warning: str, rows: Bools | None = None, cells: pa.Array | None = None) -> None:
        """Warn of something that was not understood, and that could change a dig."""
        if rows is None:
            self.doubts[warning] = subject
        elif rows.any():
            self.doubts[f"{warning}: {self.name_rows(np.flatnonzero(rows), cells)}"] = subject

    def reject(self, rows: Bools, fault: str, mend: str, cells: pa.Array | None = None) -> None:
        if rows.any():
            self.bad_rows.append(BadRows(np.flatnonzero(rows), fault, mend, cells))

    def note(self, rows: Bools, text: str) -> None:
        if rows.any():
            self.notes.append(f"{text}: {counted(int(rows.sum()))}")

    def warn(self, rows: Bools, text: str, cells: pa.Array | None = None) -> None:
        if rows.any():
            self.warnings.append(f"{text}: {self.name_rows(np.flatnonzero(rows), cells)}")

    def name_rows(self, positions: Ints, cells: pa.Array | None = None) -> str:
        names = [str(number) for number in self.row_numbers[positions[:MOST_SHOWN]]]
        if cells is not None:
            values = cells.take(positions[:MOST_SHOWN]).to_pylist()
            names = [f"{name} ({quoted(value)})" for name, value in zip(names, values, strict=True)]
        return f"row{'' if len(positions) == 1 else 's'} {some(names, len(positions))}"

    @property
    def has_many_bad_rows(self) -> bool:
        """So many point to a wrong column or unit, and setting them aside would leave little of the line."""
        count = max((len(bad.positions) for bad in self.bad_rows), default=0)
        return count > max(_FEW_BAD_ROWS, self.anomalies / 10)

    def error(self, faults: Sequence[str] = (), mapping: Sequence[str] = ()) -> InputError:
        lines = list(dict.fromkeys([*self.faults, *faults]))
        whole_file = bool(lines)
        lines += [f"{self.name_rows(bad.positions, bad.cells)}: {bad.fault}; {bad.mend}" for bad in self.bad_rows]
        if not whole_file and self.has_many_bad_rows:
            lines.append("So many rows share a fault that a column, a unit or a name is likely to be misread.")
        elif not whole_file:
            lines.append('To go on without these rows, put bad_rows = "set_aside" under [listing].')
        if mapping:
            lines += ['Add this to the settings, with your answer in place of each "?":', *mapping]
        return InputError(f"{self.place}: the listing cannot be read as it is:\n  " + "\n  ".join(lines))
