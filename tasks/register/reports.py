"""Every row of every run, and every defect that a crew found, numbered once and placed on the base run's pipe."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.defects.line_values import in_own_pipe
from piperel.data.frames import arrow_text, numbers_in, rows_of
from piperel.data.listing.words.events import LOSSES
from piperel.data.listing.words.phrases import Said, study
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.tasks.register.pipe.joints import NOMINAL_JOINT_M
from piperel.tasks.register.pipe.overlay import OWN_ODOMETER, SAME_DISTANCES, Overlay
from piperel.tasks.register.pipe.properties import with_pipe
from piperel.tasks.register.pipe.run import CRACK, DENT, OTHER, family_of
from piperel.tasks.register.pipe.same_joint import joint_ids, joint_labels_at
from piperel.tasks.register.runs import LineRuns, StoredRun

WITH_LOSS, WITH_GOUGE, WITH_CRACK, IN_DENT = 1, 2, 4, 8


@dataclass(frozen=True, eq=False)
class Source:
    """A run's listing, or the defects that crews found, which are measured by that run's odometer."""

    run: StoredRun
    rows: pd.DataFrame
    found_on: Ints | None = None  # the day of each, as an ordinal

    @property
    def is_field(self) -> bool:
        return self.found_on is not None

    @property
    def prefix(self) -> str:
        """What makes a feature's id unique in the line. A crew's finding has it already."""
        return "" if self.is_field else f"{self.run.name}/"


class Reports:
    """A report is known by its number. The runs come first, oldest first, and each keeps the order of its rows."""

    def __init__(self, runs: LineRuns, field: list[Source], sectioned: Settings) -> None:
        """`sectioned` has the settings with their distances on the base run's odometer."""
        self.runs, self.settings = runs, runs.stored.settings
        self.sources = [*(Source(run, run.features) for run in runs.all), *field]
        counts = [len(source.rows) for source in self.sources]
        self.firsts = np.concatenate([[0], np.cumsum(counts)])
        self.source = np.repeat(np.arange(len(counts)), counts)
        placed = [_placed(source, runs.base) for source in self.sources]
        newest_first = [runs.base, *(run for run in reversed(runs.all) if run is not runs.base)]
        of_pipe = [placed[runs.all.index(run)] for run in newest_first if not Overlay.of(runs.base, run).doubt]
        self.placed = [in_own_pipe(with_pipe(rows, of_pipe), sectioned) for rows in placed]
        self.family = np.concatenate(
            [family_of(one.rows, self.settings) if one.is_field else one.run.family for one in self.sources]
        )
        self.day = np.concatenate(
            [
                np.full(len(one.rows), one.run.date.toordinal()) if one.found_on is None else one.found_on
                for one in self.sources
            ]
        )
        self.start_m, self.length_mm = self.numbers("distance_m"), self.numbers("length_mm")
        self.end_m = self.start_m + np.fmax(self.length_mm, 0) / 1000
        self.depth_pct, self.dent_depth_pct = self.numbers("depth_pct"), self.numbers("dent_depth_pct")

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def wall_mm(self) -> Floats:
        return self.numbers("wall_thickness_mm")

    @cached_property
    def least_depth_pct(self) -> Floats:
        """As reported, but the bottom of a band that has no top."""
        return np.asarray(np.where(self.depth_pct == 100, np.fmin(self.numbers("depth_low_pct"), 100), self.depth_pct))

    def of(self, run: StoredRun) -> Ints:
        """The numbers of a run's rows. There are none for a run that the result does not rest on."""
        if run not in self.runs.all:
            return np.arange(0)
        place = self.runs.all.index(run)
        return np.arange(self.firsts[place], self.firsts[place + 1])

    def date(self, report: int) -> dt.date:
        return dt.date.fromordinal(int(self.day[report]))

    def forget_texts(self) -> None:
        """Free the joined columns of text, which are most of a long line's memory. They are made again at need."""
        for name in ("ids", "joint_ids", "events", "comments", "joints", "surfaces"):
            vars(self).pop(name, None)

    def is_adrift(self, run: StoredRun) -> bool:
        """Whether nothing ties a run to the base, so that its rows lie where its own odometer puts them."""
        return Overlay.of(self.runs.base, run).method == OWN_ODOMETER

    def reached(self, run: StoredRun, report: int) -> bool:
        """Whether a run is known to have passed a report's place."""
        overlay = Overlay.of(self.runs.base, run)
        start, end = overlay.stretch_to_now(*run.reach_m)
        was_blind = overlay.then_was_blind_at(self.start_m[[report]])[0]
        return not overlay.doubt and not was_blind and bool(start <= self.start_m[report] <= end)

    def numbers(self, column: str) -> Floats:
        return np.concatenate([numbers_in(rows, column) for rows in self.placed])

    def texts(self, column: str) -> pd.Series:
        return pd.concat([rows[column].astype("str") for rows in self.placed], ignore_index=True)

    def take(self, reports: Ints, columns: list[str] | slice = slice(None)) -> pd.DataFrame:
        """These rows, which are in ascending order, as placed. The index holds their numbers."""
        parts = [
            rows.loc[:, columns].take(own - self.firsts[place]).set_axis(own)
            for place, rows in enumerate(self.placed)
            if len(own := reports[self.source[reports] == place]) or not place
        ]
        return pd.concat([part for part in parts if len(part)] or parts)

    def say(self, reports: Ints, section: str = "meanings") -> list[Said]:
        """What the event and the comment of each of these reports say."""
        texts = (arrow_text(column.take(reports)).cast(pa.string()) for column in (self.events, self.comments))
        return [study(text, self.settings.listing, section) for text in texts]

    def between(self, start_m: float, end_m: float) -> Ints:
        """The anomalies that have any part in a stretch."""
        order, starts, furthest = self._by_start
        near = order[np.searchsorted(furthest, start_m) : np.searchsorted(starts, end_m, side="right")]
        return near[self.end_m[near] >= start_m]

    @cached_property
    def ids(self) -> pd.Series:
        """Each report's name in the line, which becomes a defect's id if it is the defect's first."""
        return pd.concat([one.prefix + one.rows["feature_id"].astype("str") for one in self.sources], ignore_index=True)

    @cached_property
    def joint_ids(self) -> pd.Series:
        """For each report, the lasting id of the joint that its own run puts it in."""
        of_runs, place = joint_ids(self.runs.all), np.full(len(self), -1)
        for run, first in zip(self.runs.all, np.cumsum([0, *map(len, of_runs)]), strict=False):
            place[self.of(run)[run.tally.order]] = first + run.tally.joint_numbers
        base = self.runs.base
        for report in range(self.firsts[len(self.runs.all)], len(self)):  # a crew's finding takes the base's joint
            label, distance = self.joints.iloc[report], float(self.start_m[report])
            if pd.notna(label) and (joint := base.tally.find(label, distance)) and joint.number >= 0:
                place[report] = place[self.of(base)[base.tally.order[base.tally.rows(joint.number)[0]]]]
        return pd.Series(pd.concat(of_runs).array.take(place, allow_fill=True))

    @cached_property
    def events(self) -> pd.Series:
        return self.texts("event")

    @cached_property
    def comments(self) -> pd.Series:
        return self.texts("comment")

    @cached_property
    def joints(self) -> pd.Series:
        return self.texts("joint")

    @cached_property
    def surfaces(self) -> pd.Series:
        return self.texts("surface")

    @cached_property
    def company(self) -> Ints:
        """What each report says beyond its family, as a sum of `WITH_LOSS`, `WITH_GOUGE` and the like."""
        is_dent, is_gouge = self.family == DENT, np.concatenate([rows["kind"].eq("gouge") for rows in self.placed])
        company = WITH_LOSS * (is_dent & (self.depth_pct > 0)) + WITH_GOUGE * is_gouge
        company += IN_DENT * (~is_dent & (self.family != OTHER) & (self.dent_depth_pct > 0))
        if len(rows := np.flatnonzero(is_dent | is_gouge | (self.family == CRACK))):
            said = self.say(rows)
            words = {
                WITH_LOSS: LOSSES,
                WITH_GOUGE: ("gouge",),
                WITH_CRACK: ("crack",),
                IN_DENT: ("dent", "dent_with_loss"),
            }
            for flag, meanings in words.items():
                applies = is_dent[rows] != (flag == IN_DENT)
                company[rows] |= flag * (applies & np.any([one.mentions(*meanings) for one in said], axis=0))
        return np.asarray(company, dtype=np.int64)

    @cached_property
    def _by_start(self) -> tuple[Ints, Floats, Floats]:
        rows = np.flatnonzero((self.family >= 0) & np.isfinite(self.start_m))
        order = rows[np.argsort(self.start_m[rows], kind="stable")]
        return order, self.start_m[order], np.maximum.accumulate(self.end_m[order])


def _placed(source: Source, base: StoredRun) -> pd.DataFrame:
    if source.run is base and not source.is_field:
        return source.rows
    overlay = Overlay.of(base, source.run)
    rows = overlay.moved(_with_seam(source.rows))
    if base.features["maop_mpa"].notna().any() and source.run.date < base.date:
        rows["maop_mpa"] = np.nan  # the line may have been derated since
    return rows.assign(joint=_joint_labels(rows, overlay))


def _with_seam(rows: pd.DataFrame) -> pd.DataFrame:
    """Many listings describe the seam only on a weld's row, which is left behind when a defect is carried forward."""
    if rows["joint"].isna().all():
        return rows
    of_joint = rows[["seam_deg", "seam_type"]].groupby(rows["joint"]).transform("first")
    return rows.assign(**{name: rows[name].fillna(of_joint[name]) for name in of_joint})


def _joint_labels(rows: pd.DataFrame, overlay: Overlay) -> pd.Series:
    """The base's name for each row's joint, so that the flaws of one pipe share a dig.

    A joint that the base does not show keeps its own label, after its run's name if the base has other pipe by it.
    """
    own, base = rows["joint"].astype("str"), overlay.now
    inside = numbers_in(rows, "distance_m") + 0.2 * rows["kind"].eq("girth_weld").to_numpy(bool)
    there = joint_labels_at(base, inside).set_axis(rows.index)
    first = rows_of(base.features["joint"], own)
    if overlay.method == OWN_ODOMETER:  # only its label and its distance together tie a row to the base's joint
        is_near = (
            np.abs(numbers_in(base.features, "distance_m")[first] - inside) <= NOMINAL_JOINT_M
            if len(base.features)
            else False
        )
        return own.mask((first >= 0) & there.ne(own) & ~(there.isna() & is_near), f"{overlay.then.name}/" + own)
    if overlay.method != SAME_DISTANCES and overlay.numbered_alike is None:
        own = own.mask(first >= 0, f"{overlay.then.name}/" + own)
    return there.fillna(own)
