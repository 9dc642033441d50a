"""The joints of one run: what each is called, where it lies, and which features are in it."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.reliability.basics.arrays import Floats, Ints

NOMINAL_JOINT_M = 12.0
LONGEST_JOINT_M = 30.0
_LONGEST_LABEL_M = 250.0  # leaves room for many missed welds
_SAME_WELD_M = 0.15
_LONGEST_LEAD_M = 2.0


@dataclass(frozen=True)
class Joint:
    """An end is a weld where the listing shows one, and otherwise that of the joint's outermost feature."""

    number: int
    label: str
    start_m: float
    end_m: float
    starts_at_weld: bool
    ends_at_weld: bool

    @property
    def middle_m(self) -> float:
        return (self.start_m + self.end_m) / 2

    @property
    def is_named(self) -> bool:
        """Whether the listing names it. Otherwise it is a nominal joint, called after where it starts."""
        return nominal_cell_m(self.label) is None

    def gap_m(self, distance_m: float) -> float:
        return max(self.start_m - distance_m, distance_m - self.end_m, 0.0)


def nominal_cell_m(label: str) -> tuple[float, float] | None:
    """The stretch that a nominal joint's label stands for. None for any other label."""
    found = re.fullmatch(r"at (-?\d+) m", label)
    return (float(found[1]), float(found[1]) + NOMINAL_JOINT_M) if found else None


class Tally:
    """A run's features in order of distance, with its joints named as the dig plan names them."""

    def __init__(self, features: pd.DataFrame) -> None:
        distance = numbers_in(features, "distance_m")
        self._listing = features
        self.order = np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]  # each row's in the listing
        self.distance_m = distance[self.order]
        self.end_m = self.distance_m + np.fmax(self.numbers("length_mm"), 0) / 1000
        self.is_weld = features["kind"].eq("girth_weld").to_numpy(dtype=bool, na_value=False)[self.order]
        self.welds_m = self.distance_m[self.is_weld]
        labels, self.joint_numbers, _ = place_in_joints(
            features[["joint", "distance_m"]].take(self.order).reset_index(drop=True)
        )
        self._by_joint = np.argsort(self.joint_numbers, kind="stable")
        self._firsts = np.concatenate([[0], np.cumsum(np.bincount(self.joint_numbers))])
        self.labels: list[str] = labels.iloc[self._by_joint[self._firsts[:-1]]].tolist()
        self._from_weld_m, self._joint_length_m = self.numbers("upstream_weld_m"), self.numbers("joint_length_m")
        self._joints: dict[int, Joint] = {}

    @cached_property
    def features(self) -> pd.DataFrame:
        return self._listing.take(self.order).reset_index(drop=True)

    def numbers(self, column: str) -> Floats:
        return numbers_in(self._listing, column)[self.order]

    def rows(self, number: int) -> Ints:
        """Of the features in a joint, in order of distance. A joint with a negative number has none."""
        if number < 0:
            return np.arange(0)
        return self._by_joint[self._firsts[number] : self._firsts[number + 1]]

    def rows_between(self, start_m: float, end_m: float) -> Ints:
        """Of the features that start in a stretch, at or after its start and before its end."""
        return np.arange(*np.searchsorted(self.distance_m, [start_m, end_m]))

    def row_of(self, feature_id: str) -> int | None:
        """A cluster that piperel formed is named after its deepest member, which stands for it."""
        while feature_id not in self.ids and feature_id.startswith("C-"):
            feature_id = feature_id.removeprefix("C-")
        return int(self.ids.get_loc(feature_id)) if feature_id in self.ids else None

    def deepest_loss(self, rows: Ints) -> int | None:
        """A vendor's cluster gives way to its members, which are what runs are compared by."""
        some = self.features.iloc[rows]
        losses = some[some["kind"].eq("metal_loss") & some["depth_pct"].notna()]
        losses = losses[~losses["feature_id"].isin(losses["parent_id"].dropna())]
        return int(losses["depth_pct"].idxmax()) if len(losses) else None

    def measured_loss(self, feature_id: str) -> int | None:
        """The metal loss that a depth measured on this feature belongs to, if any."""
        if (row := self.row_of(feature_id)) is None:
            return None
        near = self.rows_between(self.distance_m[row] - 1, self.end_m[row] + 1)
        members = near[self.features["parent_id"].iloc[near].eq(self.ids[row]).to_numpy(dtype=bool, na_value=False)]
        return self.deepest_loss(np.append(members, row))

    def named(self, label: str) -> list[Joint]:
        """Failing an exact match, case and the zeros that a spreadsheet adds or drops do not count."""
        numbers = self._numbers_by_label.get(label) or self._numbers_by_loose_label.get(_loose(label), [])
        return [self.joint(number) for number in numbers]

    def find(self, label: str, distance_m: float) -> Joint | None:
        """A nominal joint is found even if this run lists nothing in it."""
        empty = Joint(-1, label, *cell, False, False) if (cell := nominal_cell_m(label)) else None
        return min(self.named(label), key=lambda joint: joint.gap_m(distance_m), default=empty)

    def joint(self, number: int) -> Joint:
        if number not in self._joints:
            self._joints[number] = self._bounded(number)
        return self._joints[number]

    def _bounded(self, number: int) -> Joint:
        rows = self.rows(number)
        inner = rows[~self.is_weld[rows]] if not self.is_weld[rows].all() else rows[:1]
        first, last = float(self.distance_m[inner[0]]), float(self.distance_m[inner[-1]])
        # A listing may put a feature at a weld a little to either side of it.
        at = int(np.searchsorted(self.welds_m, (first + last) / 2, side="right"))
        own_weld = self.distance_m[rows[self.is_weld[rows]]]
        if len(own_weld) and abs(own_weld[0] - first) <= _SAME_WELD_M:
            at = int(np.searchsorted(self.welds_m, own_weld[0], side="right"))
        elif len(own_weld) == 1 and self._welds_open_joints and 0 < own_weld[0] - first <= _LONGEST_LEAD_M:
            # A defect that starts in the joint before may be listed with the one that holds most of it.
            first, last = float(own_weld[0]), max(last, float(own_weld[0]))
            at = int(np.searchsorted(self.welds_m, first, side="right"))
        upstream = np.searchsorted(self.welds_m, first + _SAME_WELD_M, side="right")
        before = self.welds_m[: min(at, int(upstream))][-1:]
        after = self.welds_m[max(at, int(np.searchsorted(self.welds_m, last - _SAME_WELD_M))) :][:1]

        stated_start = _median(self.distance_m[inner] - self._from_weld_m[inner])
        start = self._end(before, stated_start, first, number)
        stated_end = start + _median(self._joint_length_m[rows])
        end = self._end(after, stated_end if stated_end >= last - _SAME_WELD_M else np.nan, last, number)
        has_start, has_end = not np.isnan(start), not np.isnan(end)
        outermost = float(self.end_m[rows].max())
        return Joint(
            number,
            self.labels[number],
            start if has_start else first,
            end if has_end else outermost,
            has_start,
            has_end,
        )

    def _end(self, listed_m: Floats, stated_m: float, feature_m: float, number: int) -> float:
        """The nearest listed weld, unless it must be another joint's. Otherwise what the joint's own rows state."""
        if len(listed_m) and abs(listed_m[0] - feature_m) <= LONGEST_JOINT_M:
            low, high = sorted((float(listed_m[0]), feature_m))
            # The next joint may have a defect that starts a little before its weld.
            lead = _LONGEST_LEAD_M if high == listed_m[0] and self._welds_open_joints else _SAME_WELD_M
            between = self.joint_numbers[self.rows_between(low + _SAME_WELD_M, high - lead)]
            is_further = abs(listed_m[0] - feature_m) > abs(stated_m - feature_m) + 1.0
            if (between == number).all() and not is_further:
                return float(listed_m[0])
        return stated_m if abs(stated_m - feature_m) <= LONGEST_JOINT_M else np.nan

    @cached_property
    def _welds_open_joints(self) -> bool:
        """Whether a weld's row bears the label of the joint after it, as is usual, and not of the one before."""
        of_welds, others = self.joint_numbers[self.is_weld], ~self.is_weld
        after = np.searchsorted(self.welds_m, self.distance_m[others], side="right")
        opened, closed = (np.append(of_welds, -1)[at] == self.joint_numbers[others] for at in (after - 1, after))
        # One defect in each of two joints cannot outvote the usual way.
        return bool(closed.sum() <= opened.sum() + 2)

    @cached_property
    def ids(self) -> pd.Index:
        return pd.Index(self.features["feature_id"].astype("str"))

    @cached_property
    def _numbers_by_label(self) -> dict[str, list[int]]:
        return _grouped(self.labels)

    @cached_property
    def _numbers_by_loose_label(self) -> dict[str, list[int]]:
        return _grouped([_loose(label) for label in self.labels])


def place_in_joints(defects: pd.DataFrame) -> tuple[pd.Series, Ints, int]:
    """For defects in order of distance: each one's joint by name and by number, and how many had no usable joint.

    Those are put in nominal joints, named by where they start.
    """
    distance = defects["distance_m"]
    runs = distance.groupby(numbers := _number_joints(defects["joint"], distance))
    # A label that covers this much pipe without a gap is a placeholder, not a joint.
    unknown = defects["joint"].isna() | (runs.transform("max") - runs.transform("min") > _LONGEST_LABEL_M)
    if not unknown.any():
        return defects["joint"].astype("str"), numbers, 0
    starts = (distance[unknown] // NOMINAL_JOINT_M * NOMINAL_JOINT_M).astype("int64")
    labels = defects["joint"].astype("str").mask(unknown, "at " + starts.astype("str") + " m")
    return labels, _number_joints(labels, distance), int(unknown.sum())


def _number_joints(labels: pd.Series, distance_m: pd.Series) -> Ints:
    """0, 1, ... in order of distance. A label that comes back far down the line is another joint."""
    label = pd.factorize(labels)[0]
    order = np.argsort(label, kind="stable")
    starts = (np.diff(label[order], prepend=-2) != 0) | (
        np.diff(distance_m.to_numpy()[order], prepend=0) > LONGEST_JOINT_M
    )
    joint = np.empty(len(label), dtype=np.int64)
    joint[order] = np.cumsum(starts)
    return np.asarray(pd.factorize(joint)[0], dtype=np.int64)


def _grouped(labels: list[str]) -> dict[str, list[int]]:
    numbers: dict[str, list[int]] = {}
    for number, label in enumerate(labels):
        numbers.setdefault(label, []).append(number)
    return numbers


def _loose(label: str) -> str:
    label = " ".join(label.casefold().split())
    whole, point, decimals = label.partition(".")
    if whole.isdecimal() and (not point or not decimals.strip("0")):
        return whole.lstrip("0") or "0"
    return label


def _median(values: Floats) -> float:
    known = np.sort(values[np.isfinite(values)])
    return float(known[len(known) // 2]) if len(known) else np.nan
