"""A column whose title is not known, and the fields that its unit and its cells would suit."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.cells.clock import clock_times
from piperel.data.listing.cells.labels import is_any, sides_named
from piperel.data.listing.cells.measures import grade_smys, unit_by_size
from piperel.data.listing.table import Table
from piperel.data.listing.words.events import Events
from piperel.data.listing.words.headers import column_named
from piperel.data.listing.words.phrases import study
from piperel.data.listing.words.titles import any_unit, is_passed_over
from piperel.data.tables.grid import flags
from piperel.data.tables.numbers import blanked, parse_numbers
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Bools, Floats

_FEW = 12  # distinct values, as of a line's walls or a tool's tolerances
_LIKE_A_GRADE = re.compile(r"(?i)(?:st ?e?|s|p|k|к) ?\d{2,3}\S{0,4}")
_GRAVE = ("dent", "dent_with_loss", "crack", "gouge", "distortion", "anomaly")
_SPARING = ("sleeve", "sleeve_start", "sleeve_end", "repair", "repaired", "manufacturing")


def spare_columns(table: Table, events: Events) -> list["Spare"]:
    """Return the columns that hold something, and that neither a field nor `listing.ignore` accounts for."""
    ignored = {index for title in table.options.ignore for index in column_named(table.header.titles, title)}
    untitled = [index for index, title in enumerate(table.header.titles) if not title]
    places = [at for at in (*table.header.columns_besides(), *untitled) if at not in {*ignored, table.events_found_in}]
    found = (Spare(table, events, at) for at in places if at < len(table.body.columns))
    return [] if table.header.is_features else [column for column in found if column.filled.any()]


class Spare:
    def __init__(self, table: Table, events: Events, index: int) -> None:
        self.table, self.events, self.index = table, events, index
        self.title = table.header.titles[index]
        self.text = blanked(table.body.columns[index].text, table.blanks)
        self.filled = flags(self.text.is_valid())
        self.is_passed_over = is_passed_over(self.title)
        self.unit = next(filter(None, (any_unit(self.title, name) for name in ("depth", "maop", "clock"))), None)

    @property
    def name(self) -> str:
        return quoted(self.title) if self.title else f"{self.index + 1} (untitled)"

    @property
    def samples(self) -> str:
        return ", ".join(map(quoted, self._distinct[:3].to_pylist()))

    @cached_property
    def values(self) -> Floats:
        return parse_numbers(self.table.body.columns[self.index], self.table.blanks).as_decimals

    @property
    def is_one_word(self) -> bool:
        """Whether every cell has the same text, which can then tell no row from another."""
        return len(self._distinct) == 1 and not len(self._numbers) and bool(self.filled[self._flaws].all())

    def suits(self, field: str) -> bool:
        if field in ("clock", "surface", "grade", "repaired", "comment", "joint"):
            return self._suits_as_text(field)
        if field == "wall_thickness" and re.search("wall|thick|thk|wt", self.title, re.IGNORECASE):
            return True
        return bool(len(self._numbers)) and self._suits_as_numbers(field)

    @cached_property
    def holds_clock_times(self) -> bool:
        return bool(np.isfinite(clock_times(self._distinct)).mean() >= 0.8)

    @cached_property
    def holds_sides(self) -> bool:
        """Whether the cells say "internal" or "external", and little else."""
        inside, outside = sides_named(self.table, self._distinct)
        is_short = flags(pc.match_substring_regex(self._distinct, r"^\S+(?: \S+)?$"))
        names_event = study(self._distinct, self.table.options).mentions("metal_loss", "corrosion", *_GRAVE)
        says_side = ((inside != outside) & is_short & ~names_event)[self._place[self.filled]]
        return bool(says_side.mean() >= 0.9)

    def fills(self, rows: Bools) -> float:
        """Return the share of these rows that have a cell in the column."""
        return float(self.filled[rows].mean()) if rows.any() else 0.0

    @cached_property
    def _distinct(self) -> pa.Array:
        return self.text.drop_null().unique()

    @cached_property
    def _place(self) -> np.ndarray:
        return np.asarray(pc.index_in(self.text, self._distinct).fill_null(-1).to_numpy())

    @cached_property
    def _numbers(self) -> Floats:
        """Empty unless most cells are numbers."""
        numbers = self.values[np.isfinite(self.values)]
        return numbers if len(numbers) > self.filled.sum() / 2 else numbers[:0]

    @cached_property
    def _flaws(self) -> Bools:
        """Where no row is yet known for an anomaly, any may be one."""
        return self.events.flaw if self.events.flaw.any() else ~self.events.are("girth_weld")

    @cached_property
    def _is_of_flaws(self) -> bool:
        welds = self.events.are("girth_weld")
        return bool(self.filled[self._flaws].any()) and self.fills(welds & (self.values != 0)) <= 0.5

    @cached_property
    def _is_in_order(self) -> bool:
        steps = np.diff(self._numbers)
        return len(steps) > 1 and bool(max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9)

    def _is(self, dimension: str) -> bool:
        return self.unit is not None and self.unit.dimension == dimension

    def _suits_as_text(self, field: str) -> bool:
        table, numbers, distinct = self.table, self._numbers, self._distinct
        if field == "clock":
            on_dial = len(numbers) > 0 and numbers.min() >= -180 and numbers.max() <= 360
            is_angle = self._is("angle") or (self.unit is None and self._is_of_flaws and len(distinct) > 1)
            return bool(self.filled[self._flaws].any() and (self.holds_clock_times or (on_dial and is_angle)))
        if field == "surface":
            is_pair = len(distinct) == 2 and not len(numbers) and self._is_of_flaws and not self.suits("repaired")
            return self.holds_sides or is_pair
        if field == "grade":
            names = distinct.to_pylist() if len(distinct) <= _FEW and not len(numbers) else []
            return any(grade_smys(name) > 0 or _LIKE_A_GRADE.fullmatch(name) for name in names)
        if field == "repaired":
            yes = is_any(self.text, table.words("yes"))
            return bool((yes | is_any(self.text, table.words("no")))[self.filled].all() and yes[self._flaws].any())
        if field == "joint":
            runs = np.count_nonzero(np.diff(self._place[self.filled])) + 1
            is_label = self.unit is None and (not len(numbers) or (self._is_in_order and not (numbers % 1).any()))
            return is_label and self.fills(self._flaws) > 0.9 and 2 < runs == len(distinct) < self.filled.sum()
        if len(numbers):
            return False
        said = study(self.text, table.options)
        return any((said.mentions(word) & ~self.events.mention(word)).any() for word in (*_GRAVE, *_SPARING))

    def _suits_as_numbers(self, field: str) -> bool:
        numbers, distinct, unit = self._numbers, len(np.unique(self._numbers)), self.unit
        middle, size_mm = float(np.median(numbers)), unit.size if unit and self._is("length") else 0.0
        if field == "distance":
            is_route = size_mm > 100 or (unit is None and self._is_in_order and distinct > len(numbers) / 2)
            return len(numbers) > 0.9 * len(self.table) and is_route
        if field == "smys":
            is_usual = unit is None and unit_by_size("smys", numbers) is not None and not self._is_of_flaws
            return distinct <= _FEW and (is_usual or bool(unit and self._is("stress") and middle * unit.size > 150))
        if field in ("maop", "burst"):
            is_pressure = unit is not None and self._is("stress") and middle * unit.size <= 150
            is_pressure |= field == "maop" and unit is None and distinct <= 2 and not self._is_of_flaws and middle > 4
            return is_pressure and (distinct <= min(_FEW, max(1, len(numbers) / 3))) == (field == "maop")
        if size_mm > 100 or numbers.min() < 0 or self._is("stress") or self._is("angle"):
            return False
        is_size, is_few = not self._is("share"), distinct <= max(2, min(_FEW, len(numbers) / 3))
        is_wall = 3 <= middle * size_mm <= 40 or (
            unit is None and (3 <= middle <= 40 or 0.1 <= middle <= 1.5) and bool((numbers % 1).any())
        )
        is_shallow = numbers.max() * size_mm <= 25 and numbers.max() <= 100
        is_count = unit is None and self._is_in_order and len(numbers) > 4 and not is_few
        tests = {
            "wall_thickness": is_wall and is_few and numbers.max() <= 3 * numbers.min(),
            "depth": not is_size or (is_shallow and distinct > min(2, len(numbers) - 1)),
            "length": is_size,
            "width": is_size and self._is_of_flaws and not is_count and (unit is not None or distinct > 1),
            "dent_depth": middle <= 50 and self.fills(self._flaws & self.events.are("metal_loss")) < 0.5,
            "depth_tolerance": self._is_of_flaws and distinct <= _FEW and (0 < middle * (size_mm or 0.1) <= 3),
            "diameter": is_size and is_few and 100 <= middle * size_mm <= 1500 and not self._is_of_flaws,
            "erf": unit is None and self._is_of_flaws and 0.2 <= middle <= 2 and bool((numbers % 1).any()),
            "location_class": unit is None and bool(np.isin(numbers, (1, 2, 3, 4)).all()),
        }
        return bool(tests[field])
