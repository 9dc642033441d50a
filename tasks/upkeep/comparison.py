"""Two results of one line: the digs that were added, dropped or moved, and why."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.data.store import LineStore
from piperel.data.store.records import ResultRecord
from piperel.reliability.basics.arrays import Floats
from piperel.tasks.register.pipe.overlay import Overlay
from piperel.tasks.register.pipe.run import Run

COLUMNS = ["change", "joint", "distance_m", "due_date_before", "due_date_after", "why"]

_SAME_PLACE_M = 0.5
_SAME_JOINT_M = 25.0  # no joint is longer


@dataclass(frozen=True)
class Comparison:
    """`causes` says what the two were made from that differs. A dig's joint and distance are its own result's."""

    causes: list[str]
    digs: pd.DataFrame
    unchanged: int


class _Plan:
    def __init__(self, line: LineStore, record: ResultRecord) -> None:
        self.record = record
        self.digs = line.read_table("repairs", record.id)
        self.defects = line.read_table("defects", record.id).drop_duplicates("feature_id").set_index("feature_id")
        self.distance_m = self.defects["distance_m"].to_numpy(dtype=float)
        features = line.read_table("features", record.id)
        self.run = Run(features, Settings.model_validate(record.settings))
        self.welds = (
            features.loc[features["kind"] == "girth_weld", ["joint", "distance_m"]].dropna().sort_values("distance_m")
        )

    def defects_at(self, start_m: float, end_m: float, name: str) -> pd.DataFrame:
        """Those of the joint at this place. Near a weld the place is in doubt, and the joint's `name` decides."""
        near = self.defects[(start_m - _SAME_JOINT_M <= self.distance_m) & (self.distance_m <= end_m + _SAME_JOINT_M)]
        within = near[near["distance_m"].between(start_m - _SAME_PLACE_M, end_m + _SAME_PLACE_M)]
        places = [(start_m + end_m) / 2, start_m - _SAME_PLACE_M, end_m + _SAME_PLACE_M]
        upstream = np.searchsorted(self.welds["distance_m"], places, side="right") - 1
        welds = self.welds.iloc[upstream[upstream >= 0]]
        names = [*welds.loc[welds["distance_m"] > start_m - _SAME_JOINT_M, "joint"], *within["joint"].dropna()]
        return near[near["joint"] == (name if name in names else names[0])] if names else within

    def digs_of(self, defects: pd.DataFrame) -> list[int]:
        start, end = self.digs["distance_m"], self.digs["end_m"].fillna(self.digs["distance_m"])
        there = (start <= defects["distance_m"].max()) & (defects["distance_m"].min() <= end)
        named = there & self.digs["joint"].isin(defects["joint"].dropna())
        return list(self.digs.index[named if defects["joint"].notna().any() else there])


def compare_results(line: LineStore, before: ResultRecord, after: ResultRecord) -> Comparison:
    old, new = _Plan(line, before), _Plan(line, after)
    rows: list[tuple[Any, ...]] = []
    taken: set[int] = set()
    for dig, (start, end) in zip(old.digs.itertuples(), _carried_over(old.digs, old, new), strict=True):
        own, there = old.defects_at(dig.distance_m, dig.distance_m, dig.joint), new.defects_at(start, end, dig.joint)
        if not (found := new.digs_of(there)):
            rows.append(("dropped", dig.joint, dig.distance_m, dig.due_date, None, _why_dropped(own, there)))
            continue
        twin = new.digs.loc[found[0]]
        taken.add(found[0])
        if twin["due_date"] != dig.due_date:
            change = "sooner" if twin["due_date"] < dig.due_date else "later"
            why = f"{twin['reason']} {_differences(own, there)}".strip()
            rows.append((change, twin["joint"], twin["distance_m"], dig.due_date, twin["due_date"], why))
    unchanged = len(old.digs) - len(rows)
    added = new.digs[~new.digs.index.isin(taken)]
    for dig, (start, end) in zip(added.itertuples(), _carried_over(added, new, old), strict=True):
        own, there = new.defects_at(dig.distance_m, dig.distance_m, dig.joint), old.defects_at(start, end, dig.joint)
        why = _differences(there, own) if len(there) else "No defect was listed here before."
        rows.append(("added", dig.joint, dig.distance_m, None, dig.due_date, f"{dig.reason} {why}".strip()))
    digs = pd.DataFrame(rows, columns=COLUMNS).sort_values(["change", "distance_m"], ignore_index=True)
    return Comparison(list(_causes(old, new)), digs, unchanged)


def _carried_over(digs: pd.DataFrame, here: _Plan, there: _Plan) -> Floats:
    """The start and end of each dig on the other result's odometer, which may run the other way."""
    ends = np.column_stack([digs["distance_m"], digs["end_m"].fillna(digs["distance_m"])]).astype(float)
    return np.sort(Overlay.of(there.run, here.run).to_now(ends), axis=1) if len(digs) else ends


def _why_dropped(before: pd.DataFrame, after: pd.DataFrame) -> str:
    if not len(after):
        return "No defect is listed here any more. Unless it was repaired, the tool may have missed it."
    repair = after.reindex(columns=["repair"])["repair"]
    if (mended := repair[repair.notna() & (repair != "none")]).size:
        return f"A repair is recorded here: {mended.iloc[0].replace('_', ' ')}."
    if not (after["status"] == "assessed").any():
        if len(reasons := after.loc[after["status"] == "not_assessed", "reason"]):
            return f"Its defects are no longer assessed, which does not make them safe: {reasons.iloc[0]}"
        if (after["status"] == "repaired").any():
            return "Its defects are listed as repaired."
    return f"Neither a target nor a rule calls for it now. {_differences(before, after)}".strip()


def _differences(before: pd.DataFrame, after: pd.DataFrame) -> str:
    figures = {
        "depth_pct": ("greatest depth", "{:.0f}%"),
        "growth_mean_mm_per_year": ("fastest growth", "{:.2f} mm a year"),
        "pf_next_inspection": ("highest probability by the next inspection", "{:.1e}"),
    }
    changes = []
    for column, (name, form) in figures.items():
        then, now = before[column].max(), after[column].max()
        if pd.notna(then) and pd.notna(now) and form.format(then) != form.format(now):
            changes.append(f"{name} from {form.format(then)} to {form.format(now)}")
    return f"Changed here: {'; '.join(changes)}." if changes else ""


def _causes(old: _Plan, new: _Plan) -> Iterator[str]:
    before, after = old.record, new.record
    if (before.source_sha256, before.sheet) != (after.source_sha256, after.sheet):
        yield f"The listing: {before.source_name} of {before.date}, then {after.source_name} of {after.date}."
    then, now = dict(_flat(before.settings)), dict(_flat(after.settings))
    for key in sorted(then.keys() | now.keys()):
        # An older piperel lacked some keys altogether, and their defaults are no change of the user's.
        if then.get(key) != now.get(key) and (key in then or before.format_version == after.format_version):
            yield f"{key}: {then.get(key, 'not set')}, then {now.get(key, 'not set')}."
    for location in sorted(before.input_files.keys() & after.input_files.keys()):
        if before.input_files[location] != after.input_files[location]:
            yield f"The content of {location}."
    runs = [sorted({inspection[1:9] for inspection in record.earlier_inspections}) for record in (before, after)]
    if runs[0] != runs[1]:
        dates = [", ".join(f"{day[:4]}-{day[4:6]}-{day[6:]}" for day in days) or "none" for days in runs]
        yield f"The runs that growth is measured from: {dates[0]}, then {dates[1]}."
    if before.decisions != after.decisions:
        yield f"Filings of decisions: {len(before.decisions)}, then {len(after.decisions)}."
    if before.digs != after.digs:
        yield f"Filings of dig records: {len(before.digs)}, then {len(after.digs)}."
    if before.piperel_version != after.piperel_version:
        yield f"piperel: {before.piperel_version}, then {after.piperel_version}."


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _flat(part, f"{key}.{name}" if key else name)
    else:
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
