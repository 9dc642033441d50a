"""Which defects are open, and the worst that is credibly known of each."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from piperel.data.defects.demands import FLAWED_DENT, TOO_WEAK, WEAK_CRACK
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.decisions.floor import DEEPEST_PCT
from piperel.tasks.register.cover import Cover
from piperel.tasks.register.credit import DEEPEST_GRINDING_PCT, Credit, Credits
from piperel.tasks.register.findings import Finding
from piperel.tasks.register.gravity import GRAVE_DENT_PCT, GRAVE_DEPTH_PCT, floor_of_losses, weigh
from piperel.tasks.register.lineage import Lineage, trace
from piperel.tasks.register.pipe.run import CRACK, DENT, LOSS, OTHER
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.stretches import Stretches
from piperel.tasks.register.works import Work

# The most by which a fair second reading falls short of the first: the tolerances of two usual tools
_MARGINS = {"depth_pct": 20.0, "dent_depth_pct": 1.0}
SIZES = ("depth_pct", "dent_depth_pct", "length_mm")


@dataclass(frozen=True)
class Standing:
    """What the runs and the records come to. Arrays have an entry for every report, and keys are latest reports.

    `is_listed` marks the reports that become rows of `defects`. `sizes` has those that differ from the report's own.
    `held` has an earlier report that keeps a defect under the floor, or deeper than it is now reported.
    """

    reports: Reports
    lineage: Lineage
    works: list[Work]
    cover: Cover
    findings: dict[int, list[Finding]]
    credits: dict[int, Credit]
    sizes: pd.DataFrame
    floor: pd.Series
    held: dict[int, int]
    is_listed: Bools
    unaccounted: Bools
    laid_on: Floats
    of_old_pipe: list[Finding]  # measured before the pipe that their record names was put in


def settle(reports: Reports, works: list[Work], findings: list[Finding], stretches: Stretches) -> Standing:
    cover = Cover(works, reports)
    cut_on, laid_on = cover.cut_out_days()
    lineage = trace(reports, cut_on)
    found: dict[int, list[Finding]] = defaultdict(list)
    of_old_pipe = [one for one in findings if one.day < laid_on[one.report]]
    for one in (one for one in findings if one.day >= laid_on[one.report]):
        found[int(lineage.latest[one.report])].append(one)
    sizes = _field_sizes(found, reports)

    is_defect = (reports.family >= 0) & lineage.is_latest
    is_missed = is_defect & (lineage.missed_by >= 0)
    judged = is_missed | ((reports.family > LOSS) & ~lineage.is_latest)
    for work in (work for work in works if len(work.named)):
        judged[work.touched] = True
    floor, is_grave = weigh(resized(reports.take(np.flatnonzero(judged)), sizes), reports, stretches)
    if len(replaced := np.flatnonzero((reports.family == LOSS) & ~lineage.is_latest)):
        floor.iloc[replaced] = floor_of_losses(replaced, reports, stretches).array
    held = _held(reports, lineage, found, floor)
    sizes = _no_shallower_than_held(sizes, held, reports)
    under_floor = floor.notna().to_numpy(copy=True)
    for latest, earlier in held.items():
        under_floor[latest] |= under_floor[earlier]
        is_grave[latest] = True
    _widen(cover, reports, found, {now: then for now, then in held.items() if under_floor[then]})
    credits = Credits(reports, lineage, cover, found, laid_on, under_floor).by_report

    is_closed, is_measured, is_confirmed = np.zeros((3, len(reports)), dtype=bool)
    is_closed[[report for report, credit in credits.items() if credit.closes]] = True
    for report, own in found.items():
        days = [one.day for one in own if one.has_depth]
        is_measured[report] = bool(days)
        is_confirmed[report] = max(days, default=0) >= reports.runs.all[lineage.missed_by[report]].date.toordinal()
    is_listed = is_defect & (~is_missed | ((is_grave | is_measured) & ~is_closed))
    is_listed[reports.of(reports.runs.own)] |= reports.family[reports.of(reports.runs.own)] >= 0
    unaccounted = is_listed & is_missed & is_grave & ~is_confirmed & ~is_closed
    return Standing(
        reports, lineage, works, cover, found, credits, sizes, floor, held, is_listed, unaccounted, laid_on, of_old_pipe
    )


def resized(rows: pd.DataFrame, sizes: pd.DataFrame) -> pd.DataFrame:
    """Rows with the greater of each size. Both frames are indexed by report."""
    if not len(own := sizes.index.intersection(rows.index)):
        return rows
    rows, given = rows.copy(deep=False), sizes.loc[own, list(SIZES)]
    before = rows.loc[own, list(SIZES)].astype(float)
    grown = own[((given > 0) & ~(given <= before)).any(axis=1)]
    is_sized_band = (before["depth_pct"] == 100) & (sizes.loc[own, "field_depth_pct"] > 0)
    before.loc[is_sized_band, "depth_pct"] = rows.loc[own, "depth_low_pct"].fillna(100.0)
    rows.loc[own, list(SIZES)] = np.fmax(before, given.where(given > 0))
    # The vendor's pressures and the bottom of a band were for the smaller defect.
    rows.loc[grown, [name for name in rows if str(name).startswith("vendor_")]] = np.nan
    rows.loc[own, "depth_low_pct"] = np.maximum(rows.loc[own, "depth_low_pct"], given["depth_pct"].fillna(0.0))
    # An anomaly of no known model, once a crew has measured its depth, is a crack on the seam and a loss elsewhere.
    unknown = rows.loc[own[given["depth_pct"] > 0]].query("kind == 'other' and crack_type.isna()")
    on_seam = (unknown["event"].fillna("") + " " + unknown["comment"].fillna("")).str.contains(r"(?i)seam|\b[ls]w[af]")
    rows.loc[unknown.index[on_seam], "crack_type"], rows.loc[unknown.index[~on_seam], "kind"] = "seam", "metal_loss"
    return rows


def _field_sizes(found: dict[int, list[Finding]], reports: Reports) -> pd.DataFrame:
    """The greatest of each size that any crew measured. What was ground out before a later report is gone."""
    rows = []
    for report, own in found.items():
        ground = (one.day for one in own if one.measurement.outcome == "ground_out" and one.day < reports.day[report])
        since = max(ground, default=0) if reports.family[report] != LOSS else 0
        rows += [(report, one.depth_pct, one.dent_depth_pct, one.length_mm) for one in own if one.day > since]
    sizes = pd.DataFrame(rows, columns=["report", *SIZES], dtype=float).astype({"report": "int64"})
    sizes = sizes.groupby("report").max()
    return sizes.assign(field_depth_pct=sizes["depth_pct"], field_length_mm=sizes["length_mm"])


def _held(reports: Reports, lineage: Lineage, found: dict[int, list[Finding]], floor: pd.Series) -> dict[int, int]:
    """Steel does not grow back, so a grave reading stands against a milder later one until a crew has looked."""
    earlier: Ints = np.flatnonzero(~lineage.is_latest & (reports.family >= 0) & (reports.family != OTHER))
    latest, depth, dent = (
        lineage.latest[earlier],
        np.nan_to_num(reports.least_depth_pct),
        np.nan_to_num(reports.dent_depth_pct),
    )
    # A flaw in a dent needs no holding, as no report that lacks it takes its place.
    under_floor = (floor.notna() & floor.ne(FLAWED_DENT)).to_numpy(dtype=bool)[earlier]
    # A band with no top is only a guess that the wall is gone, which a later sizing settles.
    under_floor = under_floor & ((depth[earlier] > DEEPEST_PCT) | (reports.depth_pct[earlier] != 100))
    far_deeper = (depth[earlier] >= GRAVE_DEPTH_PCT) & (depth[earlier] - _MARGINS["depth_pct"] > depth[latest])
    far_deeper |= (dent[earlier] > GRAVE_DENT_PCT) & (dent[earlier] - _MARGINS["dent_depth_pct"] > dent[latest])
    chosen = np.flatnonzero(under_floor | far_deeper)
    held = {}
    # The gravest comes last, and stands.
    for at in chosen[np.lexsort((dent[earlier[chosen]], depth[earlier[chosen]], under_floor[chosen]))]:
        report, heirs = int(earlier[at]), lineage.heirs(int(earlier[at]))
        looks = [one for one in found.get(heirs[-1], ()) if one.report in heirs and one.day >= reports.day[report]]
        if not any(_settles(one, report, reports, floor.iloc[report]) for one in looks):
            held[heirs[-1]] = report
    return held


def _settles(look: Finding, report: int, reports: Reports, floor: str) -> bool:
    """Whether a crew has spoken of the very sizes that made a report grave."""
    outcome, family = look.measurement.outcome, reports.family[report]
    if outcome == "not_found":
        return look.is_sure
    if outcome == "ground_out" and family == CRACK and not reports.depth_pct[report] > DEEPEST_PCT:
        return look.is_sure and not look.depth_pct > DEEPEST_GRINDING_PCT
    if family == DENT and pd.isna(floor):
        return look.dent_depth_pct > 0
    return look.depth_pct > 0 and (look.length_mm > 0 or floor not in (TOO_WEAK, WEAK_CRACK))


def _no_shallower_than_held(sizes: pd.DataFrame, held: dict[int, int], reports: Reports) -> pd.DataFrame:
    index = pd.Index(list(held), dtype="int64")
    sizes = sizes.reindex(sizes.index.union(index))
    for (name, margin), read in zip(_MARGINS.items(), (reports.least_depth_pct, reports.dent_depth_pct), strict=True):
        least = pd.Series(read[list(held.values())] - margin, index, dtype=float)
        sizes[name] = np.fmax(sizes[name], least.reindex(sizes.index))
    return sizes


def _widen(cover: Cover, reports: Reports, found: dict[int, list[Finding]], held_under_floor: dict[int, int]) -> None:
    """A repair must cover all that is known of a defect. A measured length is centred on the reported one."""
    for report, own in found.items():
        middle = (reports.start_m[report] + reports.end_m[report]) / 2
        for one in (one for one in own if one.length_mm > np.nan_to_num(reports.length_mm[report])):
            cover.widen(report, middle - one.length_mm / 2000, middle + one.length_mm / 2000, one.dig)
    for report, earlier in held_under_floor.items():
        if reports.length_mm[earlier] > reports.length_mm[report] + 100:  # by more than two runs place one box apart
            cover.widen(report, reports.start_m[earlier], reports.end_m[earlier])
