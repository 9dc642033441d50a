"""What lies at a defect: welds, crossings and other flaws, from the listing's geometry and from its words.

Either is enough to put a defect on a weld. Words never clear one.
"""

from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.defects.across_tools import flaws_in_dents
from piperel.data.frames import numbers_in
from piperel.data.listing.words.phrases import Said, study
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.interaction import Boxes, turn_between

Bounds = tuple[Floats, Floats]  # the least and the most that a distance can be

_LONGEST_JOINT_M = 30.0  # between welds further apart, the listing has left some out
_LARGEST_UNSIZED_MM = 500.0  # how long or wide a defect of unknown size may be
_CROSSING_M = 5.0

_SEAM, _GIRTH = r"(?:sw|lw|lsw|(?:long\w* )?seam|(?:long\w*|spiral) weld)", r"(?:gw|girth)"
_ON = r"\b(?:on|at|in|of|along|across|crossing|crosses|affect\w*|interact\w* with) (?:the |a )?"
_FLAW = r"(?: weld)? (?:dent|corrosion|metal loss|crack|anomaly)"
_ON_SEAM = rf"{_ON}{_SEAM}\b|\b{_SEAM}{_FLAW}|\b(?:s?swc|lwcr|swcr)\b"
_ON_GIRTH = rf"{_ON}{_GIRTH}\b|\b{_GIRTH}{_FLAW}|\bgwcr\b"
_DENIED = r"\b(?:not|no|(?:up|down)stream|clear|outside|[ud]/s) \w+ (?:the |a )?\w+"
_CROSSING = r"\b(?:foreign|pipe ?line|pipe)(?: line)? (?:crossing|x-?ing)"
_SUSCEPTIBLE = r"erw|erweld|electric|resistance|flash|efw|hf[iw]|lap|furnace|butt"
_SEAMLESS = r"smls|seamless"


def _texts(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table or not table[name].count():
        return pd.Series(pa.nulls(len(table), pa.large_string()), index=table.index, dtype="str")
    return table[name].astype("str")


def _places(ids: pd.Series, among: pd.Series) -> Ints:
    """Where each id is in `among`, or -1."""
    return np.asarray(pc.index_in(pa.array(ids), pa.array(among), skip_nulls=True).fill_null(-1), dtype=np.int64)


def _says(texts: pd.Series, pattern: str, ignoring: str = _DENIED) -> Bools:
    codes, distinct = texts.fillna("").factorize()
    plain = distinct.str.lower().str.replace(ignoring, "", regex=True)
    return np.asarray(np.asarray(plain.str.contains(pattern))[codes], dtype=bool)


def says(table: pd.DataFrame, pattern: str, ignoring: str) -> Bools:
    """Whether a row's event or comment matches, in lower case and once the matches of `ignoring` are taken out."""
    return _says(_texts(table, "event"), pattern, ignoring) | _says(_texts(table, "comment"), pattern, ignoring)


class Surroundings:
    """`defects` are the rows to be tested, and `features` is the whole listing."""

    def __init__(self, defects: pd.DataFrame, features: pd.DataFrame, diameter_mm: Floats, settings: Settings) -> None:
        self._features, self._diameter_mm, self._settings = features, diameter_mm, settings
        self._defects = defects
        self._rows = _places(_texts(defects, "feature_id"), _texts(features, "feature_id"))
        self.is_listed: Bools = self._rows >= 0  # a cluster formed here is not
        start_m, length, clock, width = (
            numbers_in(defects, name) for name in ("distance_m", "length_mm", "clock_deg", "width_mm")
        )
        self.boxes = Boxes(1000 * start_m, length, clock, width)
        self._cluster = _places(_texts(defects, "cluster_id"), _texts(defects, "feature_id"))

    def listed(self, name: str) -> Floats:
        """The listing's own number for each defect."""
        return np.where(self.is_listed, numbers_in(self._features, name)[self._rows], np.nan)

    def mentions(self, *meanings: str) -> Bools:
        """Whether a defect's event or comment has one of these meanings. A flaw since ground out does not count."""
        said = self._of_defects(np.any([said.mentions(*meanings) for said in self._said], axis=0))
        return np.asarray(said & (self.listed("flaw_ground_out") != 1))

    def touching(self, hosts: Bools, flaws: Bools) -> tuple[Ints, Ints]:
        """The places of each host and each other listed flaw that overlap, or nearly do if two tools saw them."""
        placed = np.isfinite(self.boxes.start_mm)
        first, second = np.flatnonzero(hosts & placed), np.flatnonzero(flaws & placed & self.is_listed)
        if not len(first):
            return first, first
        host, flaw = flaws_in_dents(self._defects, first, second, float(self._diameter_mm.min()))
        return host[host != flaw], flaw[host != flaw]

    def from_top_deg(self) -> Floats:
        """How far the defect's highest edge is from 12 o'clock."""
        half_width = np.degrees(np.nan_to_num(self.boxes.width_mm) / self._diameter_mm)
        return np.asarray(np.abs(turn_between(np.zeros(1), self.boxes.clock_deg)) - half_width)

    def girth_weld_mm(self) -> Bounds:
        """The clear distance to the nearest girth weld."""
        boxes, welds = self.boxes, np.concatenate([[-np.inf], 1000 * self._welds_m, [np.inf]])
        after = np.clip(np.searchsorted(welds, boxes.start_mm, side="right"), 1, len(welds) - 1)
        upstream, downstream = boxes.start_mm - welds[after - 1], welds[after] - boxes.end_mm
        most = np.maximum(np.minimum(upstream, downstream), 0)
        least = np.clip(downstream - _LARGEST_UNSIZED_MM * np.isnan(boxes.length_mm), 0, most)
        least[welds[after] - welds[after - 1] > 1000 * _LONGEST_JOINT_M] = np.nan
        return self._zero_where_said(_ON_GIRTH, least, most)

    def seam_mm(self) -> Bounds:
        """The clear distance to the seam: infinite in seamless pipe."""
        seam = self._of_joint(numbers_in(self._features, "seam_deg"))
        to_centre = np.radians(np.abs(turn_between(seam, self.boxes.clock_deg))) * self._diameter_mm / 2
        least, most = (
            np.where(
                self._seam_kind == 2,
                np.inf,
                np.maximum(to_centre - np.nan_to_num(self.boxes.width_mm, nan=size) / 2, 0),
            )
            for size in (_LARGEST_UNSIZED_MM, 0.0)
        )
        return self._zero_where_said(_ON_SEAM, least, most)

    def susceptible_seam(self) -> Floats:
        return np.where(np.isnan(self._seam_kind), np.nan, self._seam_kind == 1)

    def at_crossing(self) -> Floats:
        """1 near a row that names a crossing of another pipeline. Never 0: tools do not see most crossings."""
        places = np.sort(1000 * numbers_in(self._features, "distance_m")[self._words(_CROSSING)])
        places, reach = places[np.isfinite(places)], 1000 * _CROSSING_M
        passed = np.searchsorted(places, self.boxes.start_mm - reach)
        return np.where(np.searchsorted(places, self.boxes.end_mm + reach) > passed, 1.0, np.nan)

    @cached_property
    def _said(self) -> list[Said]:
        texts = (pa.array(_texts(self._features, name), pa.string()) for name in ("event", "comment"))
        whole = (text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text for text in texts)
        return [study(text, self._settings.listing) for text in whole]

    @cached_property
    def _welds_m(self) -> Floats:
        distance = numbers_in(self._features, "distance_m")
        starts = np.where(self._is_weld, distance, distance - numbers_in(self._features, "upstream_weld_m"))
        welds = np.concatenate(
            [starts, starts + np.where(self._is_weld, np.nan, numbers_in(self._features, "joint_length_m"))]
        )
        return np.unique(welds[np.isfinite(welds)].round(3))

    @cached_property
    def _is_weld(self) -> Bools:
        return np.asarray(self._features["kind"].eq("girth_weld").to_numpy(dtype=bool, na_value=False))

    @cached_property
    def _seam_kind(self) -> Floats:
        """1 for a seam that is prone to selective corrosion, 2 for none, 0 for a submerged-arc weld, else NaN."""
        kinds = _texts(self._features, "seam_type")
        named = [
            _says(kinds, pattern, ignoring="[^a-z]") for pattern in (_SUSCEPTIBLE, _SEAMLESS, "saw|submerged|spiral")
        ]
        return self._of_joint(np.select(named, [1.0, 2.0, 0.0], np.nan))

    def _of_joint(self, values: Floats) -> Floats:
        """Each defect's own value or else its joint's, since many listings describe the seam only on the weld's row."""
        joint = _texts(self._features, "joint").factorize()[0]
        known = np.isfinite(values) & (joint >= 0)
        by_joint = np.full(joint.max(initial=0) + 2, np.nan)
        by_joint[joint[known]] = values[known]
        own = np.where(self.is_listed, np.where(np.isnan(values), by_joint[joint], values)[self._rows], np.nan)
        members = np.flatnonzero((self._cluster >= 0) & ~self.is_listed[self._cluster] & np.isfinite(own))
        own[self._cluster[members]] = own[members]
        return own

    def _words(self, pattern: str) -> Bools:
        return says(self._features, pattern, _DENIED)

    def _of_defects(self, of_features: Bools) -> Bools:
        return np.asarray(of_features[self._rows] & self.is_listed)

    def _zero_where_said(self, pattern: str, least: Floats, most: Floats) -> Bounds:
        said = self._of_defects(self._words(pattern))
        said[self._cluster[said & (self._cluster >= 0)]] = True
        return np.where(said, 0.0, least), np.where(said, 0.0, most)
