"""Which pipe and which defect is this? One run is laid over another, and everything that compares runs asks here."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from piperel.data.defects.clusters import boxes_of
from piperel.data.frames import numbers_in, rows_of
from piperel.data.listing.details.coverage import blind_spans, lie_in
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.corrosion.interaction import overlapping_pairs
from piperel.reliability.corrosion.repeat_runs.alignment import Alignment, align
from piperel.reliability.corrosion.repeat_runs.comparison import Comparison, compare
from piperel.reliability.corrosion.repeat_runs.matching import match_boxes
from piperel.reliability.corrosion.repeat_runs.survey import Boxes
from piperel.tasks.register.pipe.run import LOSS, Run

__all__ = ["Comparison", "Links", "Overlay"]

SAME_DISTANCES, ON_WELDS, ON_DEFECTS = "same distances", "welds", "defects"
ON_JOINT_NUMBERS, START_TO_START, OWN_ODOMETER = "joint numbers", "start to start", "own odometer"

_LEAST_ALIGNED_SHARE = 0.8
_SAME_PLACE_M, _DRIFT = 0.5, 0.02
_LOOSEST = 2
_BOX = ["distance_m", "length_mm", "clock_deg", "width_mm"]


class Links(NamedTuple):
    """Rows of two runs that report the same defect. `rank` is 0 for the plainest links, and higher for looser ones."""

    now: Ints
    then: Ints
    rank: Ints

    @classmethod
    def of(cls, pairs: Ints, rank: int) -> "Links":
        return cls(pairs[:, 0], pairs[:, 1], np.full(len(pairs), rank))

    @classmethod
    def joined(cls, parts: "list[Links]") -> "Links":
        return cls(*map(np.concatenate, zip(cls.of(np.empty((0, 2), dtype=np.int64), 0), *parts, strict=True)))


@dataclass(frozen=True)
class _Fit:
    method: str
    alignment: Alignment
    doubt: str = ""


class Overlay:
    """The run `then` in the distances of the run `now`, which may be earlier or later.

    Every run gets a place, since bad news that is roughly placed is better than lost. Good news needs `doubt` to be
    empty.
    """

    def __init__(self, now: Run, then: Run) -> None:
        self.now, self.then = now, then

    @classmethod
    def of(cls, now: Run, then: Run) -> "Overlay":
        overlay: Overlay = now.overlays.setdefault(then, cls(now, then))
        return overlay

    @property
    def method(self) -> str:
        return self._fit.method

    @property
    def doubt(self) -> str:
        """Why the runs may not be laid rightly, or nothing."""
        return self._fit.doubt

    @property
    def reversed(self) -> bool:
        return self._fit.alignment.reversed

    @cached_property
    def comparison(self) -> Comparison:
        """The runs' metal losses, matched. The years between the runs are left for the caller to set."""
        return compare(self.now.surveyed.survey, self.then.surveyed.survey, np.nan)

    @cached_property
    def alignment(self) -> Alignment:
        """The best fit of the runs' patterns, whether or not it is believed. It spares the matching of defects."""
        return align(self.now.surveyed.survey, self.then.surveyed.survey)

    def to_now(self, then_m: Floats) -> Floats:
        return self._fit.alignment.to_now(then_m)

    def stretch_to_now(self, start_m: float, end_m: float) -> tuple[float, float]:
        start, end = np.sort(self.to_now(np.array([start_m, end_m]))).tolist()
        return start, end

    def then_was_blind_at(self, now_m: Floats) -> Bools:
        """Whether `then` recorded nothing at each of these places."""
        spans = sorted(self.stretch_to_now(*span) for span in blind_spans(self.then.gaps))
        return lie_in(now_m, np.array(spans).reshape(-1, 2))

    def clock_to_now(self, clock_deg: Floats) -> Floats:
        return self._fit.alignment.clock_to_now(clock_deg)

    def covers(self, now_m: Floats) -> Bools:
        """Whether each place lies near one at which the runs are tied together."""
        is_aligned = self.method in (ON_WELDS, ON_DEFECTS, START_TO_START)
        return self._fit.alignment.covers(now_m) if is_aligned else np.ones(len(now_m), dtype=bool)

    def moved(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows that are measured by the odometer of `then`, as the tool of `now` would have measured them."""
        length_m = np.nan_to_num(numbers_in(rows, "length_mm")) / 1000
        moved = {name: self.clock_to_now(numbers_in(rows, name)) for name in ("clock_deg", "seam_deg")}
        moved["distance_m"] = self._fit.alignment.start_to_now(numbers_in(rows, "distance_m"), length_m)
        if self.reversed:
            moved["upstream_weld_m"] = (
                numbers_in(rows, "joint_length_m") - length_m - numbers_in(rows, "upstream_weld_m")
            )
        return rows.assign(**moved)

    @cached_property
    def links(self) -> Links:
        """Every anomaly of `then` that `now` reports again. Those of metal loss are the pairs that growth rests on."""
        family = self.then.family
        if not self._compares_losses:
            return self.links_to(self.then.features, family)
        return Links.joined(
            [self._loss_links(), self.links_to(self.then.features, np.where(family == LOSS, -1, family))]
        )

    def _loss_links(self) -> Links:
        now, then = self.now, self.then
        boxed = now.surveyed.feature_rows, then.surveyed.feature_rows
        parts = [
            Links.of(np.column_stack([boxed[0][pairs[:, 0]], boxed[1][pairs[:, 1]]]), rank)
            for rank, pairs in enumerate((self.comparison.pairs, self.comparison.splits))
        ]
        parts += _through_members(now, then, parts[0])
        linked, (rest_now, rest_then) = Links.joined(parts), (run.family == LOSS for run in (now, then))
        rest_now[linked.now], rest_then[linked.then] = False, False
        if any((run.family == LOSS).sum() > len(rows) for run, rows in zip((now, then), boxed, strict=True)):
            # These are gouges, and losses that have no depth.
            loose = self._matched(rest_now, then.features, rest_then)
            unboxed = ~np.isin(loose.now, boxed[0]) | ~np.isin(loose.then, boxed[1])
            parts.append(Links(*(column[unboxed] for column in loose)))
            rest_then[parts[-1].then] = False
        return Links.joined([*parts, self._absorbed(boxed[0], np.flatnonzero(rest_then))])

    def _absorbed(self, now_rows: Ints, then_rows: Ints) -> Links:
        """Vendors draw their boxes differently. An earlier loss with no partner is part of a longer one on it."""
        now = boxes_of(self.now.features[_BOX].take(now_rows))
        then = boxes_of(self.moved(self.then.features.take(then_rows)))
        diameter_mm, turn = self.now.settings.line.diameter_mm, np.nan_to_num(self.comparison.matching.rotation_deg)
        then = replace(then, clock_deg=then.clock_deg + turn)
        new, old = overlapping_pairs(now, then, diameter_mm)
        is_longer = now.length_mm[new] >= then.length_mm[old]
        return Links.of(np.column_stack([now_rows[new], then_rows[old]])[is_longer], _LOOSEST)

    def links_to(self, rows: pd.DataFrame, family: Ints) -> Links:
        """The anomalies of `now` that lie where these rows do, which are measured by the odometer of `then`."""
        families = np.unique(family[family >= 0])
        return Links.joined([self._matched(self.now.family == one, rows, family == one) for one in families])

    def _matched(self, of_now: Bools, rows: pd.DataFrame, of_then: Bools) -> Links:
        diameter_mm = self.now.settings.line.diameter_mm
        now_rows, now = _boxes(self.now.features[of_now], np.flatnonzero(of_now), diameter_mm)
        then_rows, then = _boxes(self.moved(rows[of_then]), np.flatnonzero(of_then), diameter_mm)
        if self._compares_losses:  # thousands of pits show a tool's rotation better than a few dents do
            then = replace(then, clock_deg=then.clock_deg + np.nan_to_num(self.comparison.matching.rotation_deg))
        matching = match_boxes(now, then)
        found = (
            np.column_stack([now_rows[one[:, 0]], then_rows[one[:, 1]]]) for one in (matching.pairs, matching.splits)
        )
        return Links.joined([Links.of(pairs, rank) for rank, pairs in enumerate(found)])

    @property
    def _has_losses(self) -> bool:
        return all(len(run.surveyed.rows) for run in (self.now, self.then))

    @property
    def _compares_losses(self) -> bool:
        return self._has_losses and not self.comparison.refusal

    @cached_property
    def _fit(self) -> _Fit:
        if self.now is self.then or _have_same_distances(self.now.features, self.then.features):
            return _Fit(SAME_DISTANCES, _through(np.zeros((1, 2))))
        now, then = self.now.surveyed.survey, self.then.surveyed.survey
        alignment = self.comparison.alignment if self._has_losses else self.alignment
        if self._compares_losses:
            return _Fit(ON_WELDS if len(alignment.welds) else ON_DEFECTS, alignment)
        doubt = self.comparison.refusal if self._has_losses else "they share no pattern of welds or defects"
        share = alignment.aligned_share(now, then)
        if alignment.anchored and not share < _LEAST_ALIGNED_SHARE:
            is_sure = alignment.same_pipe or not self._has_losses
            return _Fit(ON_WELDS, alignment, "" if is_sure else doubt)
        if self.numbered_alike is not None:
            return _Fit(ON_JOINT_NUMBERS, _through(self.numbered_alike), doubt)
        # Joints that are all alike fit anywhere, so only runs of the same length can be laid start to start.
        if share >= _LEAST_ALIGNED_SHARE and len(now.welds_m) == len(then.welds_m):
            return _Fit(START_TO_START, alignment, doubt)
        return _Fit(OWN_ODOMETER, _through(np.zeros((1, 2))), doubt)

    @cached_property
    def numbered_alike(self) -> Floats | None:
        """Rows of (distance now, distance then) of the joints that both runs number, if their spacing agrees."""
        both = [_joint_starts(run.features) for run in (self.now, self.then)]
        starts = pd.concat(both, axis=1, join="inner").to_numpy(dtype=float)
        if len(starts) < 3:
            return None
        starts = starts[np.argsort(starts[:, 0])]
        if starts[0, 1] > starts[-1, 1]:  # the runs went opposite ways, so each starts a joint at its other end
            lengths = both[1].sort_values().diff(-1).abs().ffill()
            starts = pd.concat([both[0], both[1] + lengths], axis=1, join="inner").to_numpy(dtype=float)
            starts = starts[np.argsort(starts[:, 0])][1:]  # the last joint's length is a guess
        now, then = np.diff(starts, axis=0).T
        return starts if (np.abs(now - np.sign(then[0]) * then) <= _SAME_PLACE_M + _DRIFT * now).all() else None


def _through(knots_m: Floats) -> Alignment:
    return Alignment(
        np.empty((0, 2), dtype=np.int64), knots_m, anchored=False, reversed=bool(knots_m[0, 1] > knots_m[-1, 1])
    )


def _have_same_distances(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if len(one) != len(other):
        return False
    pairs = ((numbers_in(rows, "distance_m"), rows["kind"].eq("girth_weld").to_numpy(bool)) for rows in (one, other))
    first, second = (np.concatenate([np.sort(distance), np.sort(distance[is_weld])]) for distance, is_weld in pairs)
    return bool(np.array_equal(first, second, equal_nan=True))


def _joint_starts(features: pd.DataFrame) -> pd.Series:
    from_weld = features["upstream_weld_m"].mask(features["kind"].eq("girth_weld"), 0.0)
    return (features["distance_m"] - from_weld).groupby(features["joint"]).median().dropna()


def _boxes(rows: pd.DataFrame, numbers: Ints, diameter_mm: float) -> tuple[Ints, Boxes]:
    """The rows that have a distance, in order of their centres, as their numbers and as boxes."""
    length, clock, depth = (
        numbers_in(rows, "length_mm") / 1000,
        numbers_in(rows, "clock_deg"),
        numbers_in(rows, "depth_pct"),
    )
    centre = numbers_in(rows, "distance_m") + np.nan_to_num(length) / 2
    order = np.lexsort((depth, clock, centre))[: np.isfinite(centre).sum()]
    width = np.degrees(2 * numbers_in(rows, "width_mm") / diameter_mm)
    return numbers[order], Boxes(centre, clock, length, width, depth, depth).take(order)


def _through_members(now: Run, then: Run, members: Links) -> list[Links]:
    """A vendor's cluster is compared through its members, so it is linked wherever one of them is."""
    new, old = (
        rows_of(run.features["feature_id"], run.features["parent_id"].take(rows))
        for run, rows in ((now, members.now), (then, members.then))
    )
    pairs = np.column_stack([np.where(new < 0, members.now, new), np.where(old < 0, members.then, old)])
    both, one = (new >= 0) & (old >= 0), (new >= 0) != (old >= 0)
    return [Links.of(np.unique(pairs[rows], axis=0), rank) for rows, rank in ((both, 0), (one, _LOOSEST))]
