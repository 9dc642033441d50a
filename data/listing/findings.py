"""What the reader inferred, doubted and found wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from piperel.data.errors import InputError
from piperel.data.wording import MOST_SHOWN, counted, quoted, some
from piperel.reliability.basics.arrays import Bools, Ints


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
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)  # of the whole file, which setting rows aside cannot mend
    bad_rows: list[BadRows] = field(default_factory=list)
    unknown_units: list[str] = field(default_factory=list)  # the fields whose unit must be stated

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

    def error(self, faults: Sequence[str] = (), mapping: Sequence[str] = ()) -> InputError:
        lines = list(dict.fromkeys([*self.faults, *faults]))
        whole_file = bool(lines)
        lines += [f"{self.name_rows(bad.positions, bad.cells)}: {bad.fault}; {bad.mend}" for bad in self.bad_rows]
        if not whole_file:
            lines.append('To go on without these rows, put bad_rows = "set_aside" under [listing].')
        if mapping:
            lines += ['Add this to the settings, with your answer in place of each "?":', *mapping]
        return InputError(f"{self.place}: the listing cannot be read as it is:\n  " + "\n  ".join(lines))
