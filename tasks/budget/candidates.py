"""The digs that the lines' current plans ask for, each with the risk of leaving it."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import ValidationError

from piperel.data.errors import InputError
from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.data.store import LineStore, Store
from piperel.data.store.records import ResultRecord
from piperel.tasks.publish.consequences import with_consequences
from piperel.tasks.publish.dig_risk import CURVES, dig_risk_table
from piperel.tasks.publish.ranking import rank_lines

_OF_DIG = ["joint", "dig_id", "segment", "distance_m", "end_m", "due_date", "rule", "rule_due_date", "driver"]
_OF_DECISIONS = {
    "dismissed_digs": "dismissed digs, whose risk this budget leaves out",
    "overriding_decisions": "decisions that override a rule or the floor",
    "unplaced_decisions": "decisions whose joint was not found, and which have no dig here",
}


@dataclass(frozen=True)
class LinePlan:
    record: ResultRecord
    digs: pd.DataFrame
    risk: pd.DataFrame  # rows of `dig_risk`
    segments: pd.DataFrame

    @property
    def dig_cost(self) -> float | None:
        cost = (self.record.settings.get("costs") or {}).get("dig")
        return None if cost is None else float(cost)

    @property
    def defaults(self) -> list[str]:
        """The figures that the user did not give."""
        marks = self.segments["consequence_defaults"].dropna().unique()
        return list(dict.fromkeys(name for mark in marks for name in mark.split(", ") if name))


@dataclass(frozen=True)
class Network:
    plans: list[LinePlan]
    left_out: dict[str, str]  # by line, why none of its digs is known
    remarks: dict[str, str]  # by line, what the ranking says about it
    decided: tuple[str, ...] = ()  # a warning for each line whose decisions leave risk outside the budget


def read_network(store: Store, today: dt.date) -> Network:
    def read(name: str, result: object, reason: str) -> LinePlan | str:
        try:
            return _plan(store.line(name), result) if isinstance(result, str) else reason
        except InputError as error:
            return f"Its result cannot be read: {error}."

    ranking = rank_lines(store, today).sort_values("line_name")
    names = list(ranking["line_name"])
    with ThreadPoolExecutor(8) as threads:  # object storage is slow to answer each request
        found = dict(zip(names, threads.map(read, names, ranking["result"], ranking["reason"]), strict=True))
    left_out = {line.name: "No result." for line in store.lines() if line.name not in found}
    left_out |= {name: one for name, one in found.items() if isinstance(one, str)}
    plans = [one for one in found.values() if isinstance(one, LinePlan)]
    decided = tuple(
        f"{summary['line_name']} has {what}: {summary[column]:,.0f}."
        for _, summary in store.current().iterrows()
        for column, what in _OF_DECISIONS.items()
        if pd.notna(summary.get(column)) and summary[column] > 0
    )
    return Network(plans, left_out, dict(zip(names, ranking["reason"], strict=True)), decided)


def _plan(line: LineStore, result: str) -> LinePlan:
    digs, segments = line.read_table("repairs", result, _OF_DIG), line.read_table("segments", result)
    # An override moves a rule's date, and a dig that was dismissed asks for no money.
    digs["rule_due_date"] = digs["rule_due_date"].mask(digs["driver"].eq("override"), digs["due_date"])
    digs = digs[digs["driver"].ne("dismissed")].reset_index(drop=True)
    record = line.record(result)
    assert record is not None  # or its tables could not have been read
    if "dig_risk" in record.tables:
        return LinePlan(record, digs, line.read_table("dig_risk", result), segments)
    digs["dig_id"] = digs["dig_id"].fillna("row " + digs.index.to_series().astype("str"))
    try:
        segments = with_consequences(segments, Settings.model_validate(record.settings))
        return LinePlan(record, digs, _risk_of_older_result(line, result, digs, segments), segments)
    except (ValidationError, InputError):  # its digs stay, with an unknown risk
        return LinePlan(record, digs, SCHEMAS["dig_risk"].empty_table().to_pandas(), segments)


def _risk_of_older_result(line: LineStore, result: str, digs: pd.DataFrame, segments: pd.DataFrame) -> pd.DataFrame:
    """From `defect_pf`. The oldest formats have no lasting ids, so a dig's defects are those within its extent."""
    defects = line.read_table("defects", result, ["feature_id", "distance_m", "segment", "status"])
    defects = defects[defects["status"] == "assessed"].sort_values("distance_m")
    extents = digs[["dig_id", "distance_m", "end_m"]].dropna(subset="distance_m").sort_values("distance_m")
    own = pd.merge_asof(defects, extents, on="distance_m")
    own = own[own["distance_m"] <= own["end_m"]]
    if own.empty:
        return SCHEMAS["dig_risk"].empty_table().to_pandas()
    by_year = line.read_table("defect_pf", result, ["feature_id", "year", *CURVES])
    by_year = by_year[by_year["feature_id"].isin(own["feature_id"])]
    by_year = by_year.assign(pf_rupture=by_year["pf_rupture"].fillna(by_year["pf_burst"]))
    wide = by_year.pivot(index="feature_id", columns="year").reindex(own["feature_id"])
    curves = np.stack([wide[name].to_numpy(dtype=float) for name in CURVES])
    return dig_risk_table(own["dig_id"], own["segment"], curves, segments)
