"""Following joints from run to run, by the pipe's pattern and never by their numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in, rows_of
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.repeat_runs.survey import nearest
from piperel.tasks.register.pipe.joints import LONGEST_JOINT_M, Joint, Tally
from piperel.tasks.register.pipe.overlay import OWN_ODOMETER, SAME_DISTANCES, Overlay
from piperel.tasks.register.pipe.run import Run

_WELD_TOLERANCE_M = 0.6


@dataclass(frozen=True)
class Stretch:
    """Some pipe in the run that was followed into, and the rows of its tally that lie there."""

    joint: str | None
    start_m: float
    end_m: float
    rows: Ints
    ends_at_weld: bool
    has_new_welds: bool = False


class Unplaced(Exception):
    """Says why a record's joint cannot be found in a run."""


def follow_joint(overlay: Overlay, joint: Joint) -> Stretch:
    """Where a joint of the run `then` lies in the run `now`."""
    now, slack = overlay.now.tally, _WELD_TOLERANCE_M
    if not len(now.distance_m):
        raise Unplaced("this run lists nothing")
    if overlay.doubt:
        raise Unplaced(f"its run does not align with this one: {overlay.doubt}")
    start, end = overlay.stretch_to_now(joint.start_m, joint.end_m)
    if joint.number < 0:
        return Stretch(None, start, end, now.rows_between(start, end), False)
    if overlay.method == SAME_DISTANCES:
        rows = overlay.then.tally.rows(joint.number)
        return Stretch(now.labels[int(now.joint_numbers[rows[len(rows) // 2]])], start, end, rows, joint.ends_at_weld)
    if not overlay.covers(np.array([start, end])).all():
        raise Unplaced("the two runs could not be aligned there")
    if end < now.distance_m[0] - slack or start > now.end_m[-1] + slack:
        raise Unplaced("this run does not reach it")
    near = [now.joint(number) for number in np.unique(now.joint_numbers[now.rows_between(start - 15, end + 15)])]
    middle = (start + end) / 2
    host = min(near, key=lambda other: other.gap_m(middle), default=None)
    if not (joint.starts_at_weld and joint.ends_at_weld):
        # Only the joint's features show where it is, so its ends must come from this run.
        if host and host.is_named and joint.is_named and host.gap_m(middle) <= slack:
            if host.starts_at_weld and host.ends_at_weld and max(host.gap_m(start), host.gap_m(end)) > slack:
                raise Unplaced("a weld of this run lies among its features")
            return _stretch_of(now, [host])
        return Stretch(None, start, end, now.rows_between(start - slack / 2, end + slack / 2), False)
    inside = [
        other
        for other in near
        if other.is_named and start < other.middle_m < end and start - slack <= other.start_m
        if other.end_m <= end + slack or not other.ends_at_weld
    ]
    if inside:
        found = _stretch_of(now, inside)
        rows = found.rows[now.distance_m[found.rows] <= end + slack]
        is_whole = inside[0].starts_at_weld and inside[0].ends_at_weld
        is_shorter = is_whole and found.end_m - found.start_m < end - start - slack / 2
        return Stretch(found.joint, min(start, found.start_m), end, rows, True, len(inside) > 1 or is_shorter)
    holds = host is not None and host.gap_m(middle) == 0
    if host and holds and host.starts_at_weld and host.ends_at_weld:
        # One tool may have missed a weld, but not both of the joint's.
        shared = min(abs(host.start_m - start), abs(host.end_m - end)) <= slack
        if not shared or max(host.gap_m(start), host.gap_m(end)) > slack:
            raise Unplaced("this run's welds lie elsewhere there")
    return Stretch(host.label if host and holds else None, start, end, now.rows_between(start, end), True)


def _stretch_of(tally: Tally, joints: list[Joint]) -> Stretch:
    longest, last = max(joints, key=lambda one: one.end_m - one.start_m), max(joints, key=lambda one: one.end_m)
    rows = np.concatenate([tally.rows(joint.number) for joint in joints])
    return Stretch(longest.label, min(joint.start_m for joint in joints), last.end_m, rows, last.ends_at_weld)


def joint_labels_at(run: Run, distance_m: Floats) -> pd.Series:
    """The run's label for the joint at each place. Null where it does not show both of the joint's welds."""
    welds_m = run.surveyed.survey.welds_m
    # A weld's own row names the joint that it starts.
    inside = numbers_in(run.features, "distance_m") + 0.2 * run.features["kind"].eq("girth_weld").to_numpy(bool)
    labels = run.features["joint"].groupby(np.searchsorted(welds_m, inside, side="right")).first()
    whole = np.flatnonzero(np.diff(welds_m, prepend=-np.inf) <= LONGEST_JOINT_M)
    found = labels[labels.index.isin(whole)].reindex(np.searchsorted(welds_m, distance_m, side="right"))
    return found.reset_index(drop=True).astype("str")


def joint_ids(runs: Sequence[Run]) -> list[pd.Series]:
    """For each run, oldest first, the lasting id of every joint of its tally: its label in the first run to show it."""
    ids: list[pd.Series] = []
    spans = [_spans(run) for run in runs] if len(runs) > 1 else []
    for place, run in enumerate(runs):
        labels = pd.Series(run.tally.labels, dtype="str")
        repeats = labels.groupby(labels).cumcount()
        own = f"{run.name}/joint-" + labels.mask(repeats > 0, labels + "-" + (repeats + 1).astype("str"))
        is_new = np.ones(len(own), dtype=bool)
        for earlier in reversed(range(place)):
            now, then = _same_joints(Overlay.of(run, runs[earlier]), spans[place], spans[earlier])
            free = is_new[now] & (rows_of(own, ids[earlier].take(then)) < 0)
            own.iloc[now[free]], is_new[now[free]] = ids[earlier].take(then[free]).to_numpy(), False
        ids.append(own)
    return ids


def _spans(run: Run) -> Floats:
    """[joint, end]: its two welds where the run shows them, and otherwise a little beyond its outermost rows."""
    by_joint = pd.Series(run.tally.distance_m).groupby(run.tally.joint_numbers)
    first, last = by_joint.min().to_numpy(), by_joint.max().to_numpy()
    welds = np.concatenate([[-np.inf], run.surveyed.survey.welds_m, [np.inf]])
    own_weld = (
        pd.Series(np.where(run.tally.is_weld, run.tally.distance_m, np.nan)).groupby(run.tally.joint_numbers).min()
    )
    inside = np.fmax((first + last) / 2, np.where(own_weld < first + 1, own_weld, first) + 0.2)
    after = np.searchsorted(welds, inside, side="right")
    is_whole = (welds[after] - welds[after - 1] <= LONGEST_JOINT_M)[:, None]
    between_welds = np.column_stack([welds[after - 1], welds[after]])
    return np.where(is_whole, between_welds, np.column_stack([first - 0.5, last + 0.5]))


def _same_joints(overlay: Overlay, now: Floats, then: Floats) -> tuple[Ints, Ints]:
    """Pairs of joints that are each other's nearest, and that overlap or else have one label."""
    if not len(now) or not len(then):
        return np.arange(0), np.arange(0)
    then = np.sort(overlay.to_now(then), axis=1)

    def closest(among: Floats, spans: Floats) -> Ints:
        order = np.argsort(among.mean(axis=1), kind="stable")
        return order[nearest(among.mean(axis=1)[order], spans.mean(axis=1))]

    partner = closest(then, now)
    mutual = closest(now, then)[partner] == np.arange(len(now))
    gap = np.maximum(now[:, 0] - then[partner, 1], then[partner, 0] - now[:, 1])
    alike = np.array(overlay.now.tally.labels) == np.array(overlay.then.tally.labels)[partner]
    overlaps = (gap < -0.2) & (overlay.method != OWN_ODOMETER)
    found = np.flatnonzero(mutual & (overlaps | (alike & (gap < LONGEST_JOINT_M / 2))))
    return found, partner[found]
