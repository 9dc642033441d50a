"""Telling a fragment, such as a page of dig notes, from an inspection of the line. See docs/results/store.md.

The limits are judgement. They are wide, since tools and vendors' reporting thresholds differ from run to run.
"""

from dataclasses import dataclass

import pandas as pd

from piperel.data.defects.tools import finder_of
from piperel.data.store import LineStore
from piperel.data.store.log import Listing
from piperel.data.store.records import InspectionRecord
from piperel.data.wording import some

LEAST_LENGTH_SHARE = 0.7
LEAST_ANOMALY_SHARE = 0.25
LEAST_SHARE_OF_LATER_RUN = 0.01  # anomalies multiply over the years, so an older run may have far fewer

# With fewer than these, a run's count, extent or failure to align is mostly chance.
_TELLING_ANOMALIES = 10
_TELLING_ROWS = 20

_DEEP_PCT = 50.0
_NOUNS = {"metal_loss": "metal losses", "crack": "cracks", "caliper": "dents"}


@dataclass(frozen=True)
class _Run:
    record: InspectionRecord
    anomalies: int  # of the kind that its tool looks for
    has_welds: bool
    anomalies_at_m: pd.Series
    rows_at_m: pd.Series

    @classmethod
    def read(cls, line: LineStore, record: InspectionRecord) -> "_Run":
        features = line.read_inspection(record.id, ["kind", "crack_type", "distance_m"])
        own, distance = finder_of(features) == record.tool, features["distance_m"]
        has_welds = (features["kind"] == "girth_weld").sum() >= _TELLING_ROWS
        return cls(record, int(own.sum()), bool(has_welds), distance[own].dropna(), distance.dropna())


def signs_of_a_fragment(line: LineStore, inspection: InspectionRecord, tables: dict[str, pd.DataFrame]) -> list[str]:
    """Why it should not stand for the line, if at all. `tables` has its result's `defects` and `alignment`, if any."""
    standing = line.accepted_inspections()
    others = [_Run.read(line, other) for other in standing if not _same_listing(other, inspection)]
    if not others:
        return []
    run = _Run.read(line, inspection)
    alike = [other for other in others if other.record.tool == inspection.tool]
    before = [other for other in alike if other.record.date <= inspection.date]
    signs = _too_small(run, before[-1] if before else alike[0]) if alike else []
    for other in (other for other in before if other.record.date == inspection.date):
        signs += _drops_deep_defects(line, inspection, other.record)
    if tables and inspection.tool != "metal_loss":
        signs += _metal_loss_left_out(run, others, tables["defects"])
    # An old run that comes late and does not align must not unseat the one that stands.
    elif tables and Listing.of(inspection) not in map(Listing.of, standing):
        signs += _unaligned(before, tables["alignment"])
    return signs


def _same_listing(one: InspectionRecord, other: InspectionRecord) -> bool:
    read_again = (one.date, one.source_sha256, one.sheet) == (other.date, other.source_sha256, other.sheet)
    return read_again or one.rows_sha256 == other.rows_sha256


def _too_small(run: _Run, other: _Run) -> list[str]:
    signs, that = [], f"the run of {other.record.date}"
    is_older = run.record.date < other.record.date
    # Without welds, a listing reaches only as far as its anomalies, and in an older run those may be few.
    reach = other.rows_at_m if run.has_welds else other.anomalies_at_m
    length, expected = _span(run.rows_at_m), _span(reach)
    share = LEAST_LENGTH_SHARE / 2 if is_older and not run.has_welds else LEAST_LENGTH_SHARE
    if len(reach) >= _TELLING_ROWS and length < share * expected:
        signs.append(f"It covers {_written(length)}, where {that} covers {_written(expected)}.")
    share = (0 if run.has_welds else LEAST_SHARE_OF_LATER_RUN) if is_older else LEAST_ANOMALY_SHARE
    if other.anomalies >= _TELLING_ANOMALIES and run.anomalies < share * other.anomalies:
        signs.append(f"It lists {run.anomalies:,} against the {other.anomalies:,} {_NOUNS[run.record.tool]} of {that}.")
    return signs


def _drops_deep_defects(line: LineStore, run: InspectionRecord, replaced: InspectionRecord) -> list[str]:
    """A correction keeps a deep defect's id, its place or its depth. Another tool's listing of that day does not."""
    columns = ["feature_id", "kind", "crack_type", "distance_m", "depth_pct"]
    new, old = (line.read_inspection(record.id, columns) for record in (run, replaced))
    new, old = new[finder_of(new) == run.tool], old[(finder_of(old) == run.tool) & (old["depth_pct"] >= _DEEP_PCT)]
    lost = old[~old["feature_id"].isin(new["feature_id"]) & ~old["depth_pct"].isin(new["depth_pct"])]
    names = [row.feature_id for row in lost.itertuples() if not (new["distance_m"] - row.distance_m).abs().min() <= 1]
    if not names:
        return []
    return [
        f"It would replace {replaced.source_name}, of the same date, and lacks its defects of {_DEEP_PCT:g}% or "
        f"deeper: {some(names)}. If it is another tool's listing, name that tool alone as tools under [listing]."
    ]


def _written(length_m: float) -> str:
    return f"{length_m:,.0f} m" if length_m < 1000 else f"{length_m / 1000:,.1f} km"


def _span(distances_m: pd.Series) -> float:
    return float(distances_m.max() - distances_m.min()) if len(distances_m) else 0.0


def _unaligned(before: list[_Run], alignment: pd.DataFrame) -> list[str]:
    tried = alignment[alignment["previous_date"].isin([run.record.date for run in before])]
    enough = tried[["welds", "previous_welds", "defects", "previous_defects"]].astype(float) >= _TELLING_ROWS
    telling = (enough["welds"] & enough["previous_welds"]) | (enough["defects"] & enough["previous_defects"])
    if tried[["used", "same_pipe"]].eq(True).any(axis=None) or not telling.any():
        return []
    return ["It aligns with no earlier run, so it may be of another line; the alignment table says why."]


def _metal_loss_left_out(run: _Run, others: list[_Run], defects: pd.DataFrame) -> list[str]:
    """A crack or caliper run adds to the metal-loss run. If the two could not be joined, it must not replace it."""
    losses = [one for one in others if one.record.tool == "metal_loss" and one.record.date <= run.record.date]
    if not losses or (finder_of(defects) == "metal_loss").sum() >= LEAST_ANOMALY_SHARE * losses[-1].anomalies:
        return []
    return [
        f"It lists mostly {_NOUNS[run.record.tool]}, and could not be joined to the run of {losses[-1].record.date}, "
        f"whose {losses[-1].anomalies:,} metal losses its result leaves out."
    ]
