"""Columns of lengths and stresses: their units, and the values that are possible."""

import numpy as np
import pyarrow.compute as pc

from piperel.data.listing.cells.clock import read_spans
from piperel.data.listing.cells.distances import unit_from_joints, with_stations
from piperel.data.listing.table import Column, Table
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.titles import DIMENSIONS
from piperel.data.settings.line import Line
from piperel.data.tables.grid import SPREADSHEET_ERROR, flags
from piperel.data.vocabulary.grades import grade_strengths
from piperel.data.vocabulary.units import Unit, conversion_factor, known_units, unit_names
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Bools, Floats

_FARTHEST_M = 1e7
_FAR_LESS = 0.85  # a mill may deliver a wall an eighth under its nominal
_LONGEST_MM = 1e6
_WIDEST_MM = 16_000.0
_LONG_JOINT_M, _LONGEST_JOINT_M = 50.0, 1000.0
_SMYS_MPA = (100.0, 1500.0)
# Where a header has no unit: ranges of the median that only one unit can give
_USUAL: dict[str, dict[str, tuple[float, float]]] = {
    "wall_thickness": {"in": (0.08, 1.5), "mm": (3, 60)},
    "smys": {"ksi": (24, 99), "mpa": (165, 830), "psi": (24_000, 120_000)},
    "joint_length": {"m": (11, 13), "ft": (36, 43)},
}


def unit_by_size(name: str, values: Floats) -> Unit | None:
    known = values[np.isfinite(values) & (values > 0)]
    middle = np.median(known) if len(known) else np.nan
    fits = [unit for unit, (low, high) in _USUAL.get(name, {}).items() if low <= middle <= high]
    return known_units()[fits[0]] if fits else None


def settle_unit(table: Table, column: Column, inferred: Unit | None, why: str) -> Unit | None:
    """The column's unit, stated in the notes. One that cannot be told is a fault."""
    name, title = column.match.field, quoted(column.match.title)
    unit = column.unit or (None if column.match.remark else inferred)
    if unit is not None:
        source = " as the settings say" if column.unit_is_set else "" if column.unit else f", inferred from {why}"
        table.findings.notes.append(f"{name} is column {title}, in {unit.name}{source}")
    elif column.filled.any():
        table.findings.unknown_units.append(name)
        table.findings.faults.append(
            f'the unit of column {title} cannot be told; put {name} = "UNIT" under [listing.units], '
            f"with one of {unit_names(*DIMENSIONS[name])}"
        )
    return unit


def checked(
    table: Table, column: Column, values: Floats, rows: Bools, limits: tuple[float, float], unit: str
) -> Floats:
    """Values within their limits, and NaN elsewhere. On `rows`, any other value is an error."""
    low, high = limits
    unreadable = column.filled & (np.isnan(column.values) | (column.below & (column.match.field != "depth")))
    impossible = ~unreadable & ((values < low) | (values > high))
    table.reject_cells(column, unreadable, rows, "is not a number", "correct the cell")
    outside = f"is outside {low:,.10g} to {high:,.10g} {unit}"
    table.reject_cells(column, impossible, rows, outside, "correct the cell, or the unit under [listing.units]")
    table.findings.note(~rows & unreadable, f"{column.name} is not a number and is left blank, outside anomalies")
    return np.where(unreadable | impossible, np.nan, values)


class Measures:
    """Reads each quantity in the unit of the `features` table."""

    def __init__(self, table: Table, events: Events, line: Line) -> None:
        self.table, self.events, self.line = table, events, line
        self._blank = np.full(len(table), np.nan)
        self._filled: dict[str, Bools] = {}
        self._inferred_distance_unit: Unit | None = None

    def is_blank(self, name: str) -> Bools:
        """The rows that have nothing in a field already read, as opposed to something wrong."""
        return ~self._filled.get(name, self.table.none())

    def distances(self) -> tuple[Floats, Floats, Floats]:
        """Along the line, from the upstream weld, and the joint's length."""
        source = "distance" if "distance" in self.table else "weld_distance"
        distance, limits = self._blank, (-_FARTHEST_M, _FARTHEST_M)
        for column in self._columns(source)[:1]:
            column = with_stations(self.table, column)
            inferred = None if column.unit else self._unit_from_welds(column)
            if column.unit is None or column.unit_is_set:
                self._inferred_distance_unit = column.unit or inferred
            distance = self._read(column, "m", limits, self.events.anomaly, inferred, "the length of the joints")
        upstream, joint_length = (np.abs(self._within_joint(name)) for name in ("upstream_weld", "joint_length"))
        if source == "weld_distance":
            distance = distance + np.where(self.events.are("girth_weld"), 0, upstream)
            self._filled["distance"] = ~self.is_blank(source) & np.isfinite(upstream)
            self.table.findings.notes.append("distance is the upstream weld's plus the distance from that weld")
        return distance, upstream, joint_length

    def length(self, distance_m: Floats) -> Floats:
        if "length" in self.table or "end_distance" not in self.table:
            return self._size("length", _LONGEST_MM)
        column = with_stations(self.table, self._columns("end_distance")[0])
        unit = settle_unit(self.table, column, self._inferred_distance_unit, "the distance")
        self._filled["length"] = column.filled
        self.table.findings.notes.append("length is the end distance less the distance")
        length = (column.values * (unit.size if unit else np.nan) - distance_m * 1000).round(6)
        return checked(self.table, column, length, self.events.anomaly, (0, _LONGEST_MM), "mm past the distance")

    def width(self) -> Floats:
        """A width may also be an angle or a share of the circumference, or follow from a range of clock positions."""
        round_mm = np.pi * self.line.diameter_mm
        for column in self._columns("width")[:1]:
            if column.unit and column.unit.dimension != "length":
                settle_unit(self.table, column, None, "")
                share = column.values * column.unit.size / (360 if column.unit.dimension == "angle" else 100)
                return round_mm * checked(self.table, column, share, self.events.flaw, (0, 1), "circumferences")
        listed, spanned = self._size("width", _WIDEST_MM), round_mm * read_spans(self.table) / 360
        from_clock = self.events.flaw & np.isnan(listed) & (spanned > 0)
        self.table.findings.note(from_clock, "the width is taken from the range of clock positions")
        return np.where(from_clock, spanned, listed)

    def wall(self) -> Floats:
        return self._of_pipe("wall_thickness", "mm", (0.5, self.line.diameter_mm / 4))

    def smys(self) -> Floats:
        if "smys" in self.table or "grade" not in self.table:
            return self._of_pipe("smys", "MPa", _SMYS_MPA)
        grades = self.table.text("grade")
        names = grades.drop_null().unique()
        strengths = np.array([*map(grade_smys, names.to_pylist()), np.nan])
        smys = strengths[pc.index_in(grades, names).fill_null(-1).to_numpy()]
        unknown = np.isnan(smys) & np.asarray(grades.is_valid()) & (self.events.anomaly | self.events.are("girth_weld"))
        failed = unknown & flags(pc.match_substring_regex(grades, SPREADSHEET_ERROR))
        if self.table.options.bad_rows == "stop":
            self.table.findings.reject(failed, "the grade is a spreadsheet's error", "correct the cell", grades)
        self.table.findings.doubt("some grades", "the grade is unknown and is not used", unknown, grades)
        return np.asarray(smys)

    def _columns(self, name: str) -> list[Column]:
        return [self.table.column(match) for match in self.table.best(name)]

    def _read(
        self, column: Column, to: str, limits: tuple[float, float], rows: Bools, inferred: Unit | None, why: str
    ) -> Floats:
        unit = settle_unit(self.table, column, inferred, why)
        self._filled[column.match.field] = ~self.is_blank(column.match.field) | column.filled
        factor = conversion_factor(unit.name, to) if unit else np.nan
        # Rounding removes the conversion's last bits, so that 0.344 in is 8.7376 mm.
        with np.errstate(over="ignore"):
            values = column.values if factor == 1 else (column.values * factor).round(9)
        return checked(self.table, column, values, rows, limits, to)

    def _size(self, name: str, largest_mm: float) -> Floats:
        for column in self._columns(name)[:1]:
            return self._read(column, "mm", (0, largest_mm), self.events.flaw, None, "")
        return self._blank

    def _of_pipe(self, name: str, to: str, limits: tuple[float, float]) -> Floats:
        """A property that anomalies may take from the weld before them, which must then be right as well."""
        values, anomaly = self._blank, self.events.anomaly
        for index, column in enumerate(self._columns(name)):
            open_rows = self.is_blank(name)
            if index and not (open_rows & anomaly & column.filled).any():
                self._compare(column, to, values)
                continue
            inherited = (anomaly & open_rows & ~column.filled).any()
            rows = open_rows & (anomaly | (self.events.are("girth_weld") & inherited))
            failed = rows & flags(pc.equal(column.text, "#N/A"))  # a look-up that failed, and so no ordinary blank
            self.table.reject_cells(column, failed, rows, "is not a number", "correct the cell")
            read = self._read(column, to, limits, rows, unit_by_size(name, column.values), "its values")
            values = np.where(open_rows, read, values)
        return values

    def _compare(self, unused: Column, to: str, values: Floats) -> None:
        if unit := unused.unit or unit_by_size(unused.match.field, unused.values):
            other = unused.values * conversion_factor(unit.name, to)
            is_less = self.events.flaw & (other > 0) & (other < _FAR_LESS * values)
            fault = (
                f"{unused.name} is not used, and is far less than the value that is (choose under [listing.columns])"
            )
            self.table.findings.doubt(f"the column {quoted(unused.match.title)}", fault, is_less, unused.text)

    def _within_joint(self, name: str) -> Floats:
        for column in self._columns(name)[:1]:
            inferred = self._inferred_distance_unit or unit_by_size(name, column.values)
            why = "its unit cannot be told"
            if column.unit or (inferred and not column.match.remark):
                limits = (-_LONGEST_JOINT_M, _LONGEST_JOINT_M)
                values = self._read(column, "m", limits, self.table.none(), inferred, "the other distances")
                if (np.abs(values) <= _LONG_JOINT_M).sum() >= column.filled.sum() / 2:
                    return values
                why = "most of its values do not fit within a joint"
            if column.filled.any():
                self.table.findings.warnings.append(f"{column.name} is not used, as {why}; see [listing.units]")
        return self._blank

    def _unit_from_welds(self, column: Column) -> Unit | None:
        welds = self.events.are("girth_weld")
        if unit := unit_from_joints(self.table, column.values, welds, self.events.anomaly):
            return unit
        spacing = np.diff(np.sort(column.values[welds]))
        return unit_by_size("joint_length", spacing) if len(spacing) >= 10 else None


def grade_smys(grade: str) -> float:
    for spelling in (grade, f"X{grade}", f"L{grade}"):
        try:
            return grade_strengths(spelling)[0]
        except ValueError:
            continue
    return np.nan
