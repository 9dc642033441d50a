"""The `defects` table: every anomaly, whether it is assessed, and its nominal burst pressures."""

from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.defects.clusters import cluster_metal_loss
from piperel.data.defects.company import mark_company
from piperel.data.defects.cracks import settle_cracks
from piperel.data.defects.dents import assess_damage
from piperel.data.defects.sections import pipes_of
from piperel.data.defects.threats import THREATS, threats_of
from piperel.data.frames import take_rows
from piperel.data.listing.words.events import is_anomaly_name
from piperel.data.listing.words.phrases import Said, study
from piperel.data.schemas import SCHEMAS
from piperel.data.schemas.columns import DATE, FLAG, REAL, TEXT, WHOLE
from piperel.data.schemas.defects import FILLED_LATER
from piperel.data.settings import Settings
from piperel.data.tables.grid import trimmed
from piperel.data.vocabulary.grades import tensile_strength_for
from piperel.reliability.basics.arrays import Bools, Floats, Ints

_NAMES = SCHEMAS["defects"].names
COLUMNS = [*_NAMES[: _NAMES.index("erf") + 1], *FILLED_LATER]
_NULLABLE = {REAL: "float64", TEXT: "str", WHOLE: "Int64", FLAG: "boolean", DATE: "object"}
# Content settles ties before the identifier does, as that may have been made from the row's number.
_ORDER = ["distance_m", "kind", "clock_deg", "depth_pct", "length_mm", "width_mm", "wall_thickness_mm"]
_ORDER += ["dent_depth_pct", "smys_mpa", "depth_tolerance_pct", "manufacturing", "surface", "joint", "status"]


def build_defects(features: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A row for each anomaly and each cluster formed here, sorted by distance.

    It has `COLUMNS`, and then every other column of `features`, for the later steps to read.
    """
    order = _order(features.assign(status=features["repaired"]))  # which sorts as the first statuses do
    defects = _with_empty_columns(take_rows([features], order[are_anomalies(features, settings)[order]]), settings)
    defects["status"] = pd.array(["not_assessed", "repaired"], dtype="str").take(defects["repaired"].to_numpy(np.int8))
    # Flaws interact across a change of pressure or steel, but not across a reducer.
    sizes = list(pipes_of(defects[["diameter_mm"]], settings)) or [(np.arange(0), settings)]
    parts = [defects] if len(sizes) == 1 else [take_rows([defects], rows) for rows, _ in sizes]
    del defects  # each part is let go as it is copied, or a long line would be in memory five times
    parts = [_with_clusters(parts.pop(0), features, own) for _, own in sizes]
    defects = parts[0] if len(parts) == 1 else _sorted(*parts)
    defects = defects.assign(**nominal_pressures(defects, settings))
    others = defects[defects["status"].eq("assessed") & defects["kind"].ne("metal_loss")]
    for rows, threat in threats_of(others, settings):
        defects.loc[others.index[rows], "burst_mpa"] = threat.nominal_strength_mpa()
    return defects[[*COLUMNS, *defects.columns.difference(COLUMNS, sort=False)]]


def _with_clusters(defects: pd.DataFrame, features: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    _set_status(defects, features, settings)
    clusters = cluster_metal_loss(defects, settings, features["feature_id"])
    if not len(clusters):
        return defects
    # A cluster starts as a copy of its deepest member, but these are that member's alone.
    own = ("vendor_", "field_", "reported_", "held_under_floor")
    clusters[[name for name in clusters if str(name).startswith(own)]] = np.nan
    clusters["drawn_here"] = True
    clusters["maop_mpa"] = clusters["feature_id"].map(defects.groupby("cluster_id")["maop_mpa"].max())
    return _sorted(defects, clusters[defects.columns].astype(defects.dtypes))


def _set_status(defects: pd.DataFrame, features: pd.DataFrame, settings: Settings) -> None:
    defects["cluster_id"] = pd.Series(index=defects.index, dtype="str")

    is_open = ~defects["repaired"].to_numpy(bool)
    complete, has_model = np.zeros((2, len(defects)), dtype=bool)
    for entry in THREATS.values():
        own = is_open & defects["kind"].isin(entry.kinds).to_numpy()
        if not own.any():
            continue
        complete[own] = np.isfinite(defects.loc[own, list(entry.needs)].to_numpy(float)).all(axis=1)
        has_model |= own
    # Whether a dent can be assessed depends on the flaws in it, so it is settled below.
    ready = complete & ~defects["kind"].eq("dent").to_numpy()
    defects.loc[ready, "status"] = "assessed"
    left = is_open & ~ready
    reasons = "no model for this anomaly: " + defects.loc[left, "event"].fillna("no name given")
    defects["reason"] = reasons.mask(has_model[left], "its distance, depth, length or wall is missing").astype("str")
    settle_cracks(defects)
    mark_company(defects, features, settings)  # before a dent takes the length of the flaw in it
    if defects["kind"].isin(["dent", "gouge"]).any():
        assess_damage(defects, complete, partial(_mention, defects, settings), settings.line.diameter_mm)


def _with_empty_columns(defects: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Features that have not been through `apply_sections` take the line's values."""
    line = settings.line
    empty = {kind: pd.Series(index=defects.index, dtype=dtype) for kind, dtype in _NULLABLE.items()}
    missing = {name: empty[kind] for name, kind in FILLED_LATER.items()}
    smts = tensile_strength_for(defects["smys_mpa"].to_numpy(float), line.smys_mpa, line.smts_mpa)
    usual = {"smts_mpa": smts, "design_factor": line.design_factor, "drawn_here": False}
    defects = defects.assign(**{name: values for name, values in (missing | usual).items() if name not in defects})
    return defects.fillna({"maop_mpa": line.maop_mpa, "diameter_mm": line.diameter_mm})


def are_anomalies(features: pd.DataFrame, settings: Settings) -> Bools:
    """Which rows of a listing are defects, as against welds, fittings and repairs."""
    sized = (features["depth_pct"] > 0) | (features["dent_depth_pct"] > 0)
    anomaly: Bools = (features["kind"].isin(["metal_loss", "dent", "gouge", "crack"]) | sized).to_numpy(bool, copy=True)
    others = features["kind"].eq("other").to_numpy() & ~anomaly
    anomaly[others] = is_anomaly_name(_said(features.loc[others, "event"], settings))
    return anomaly


def _mention(defects: pd.DataFrame, settings: Settings, rows: Bools, *meanings: str) -> Bools:
    mentions = np.zeros(len(defects), bool)
    for column in ("event", "comment"):
        mentions[rows] |= _said(defects.loc[rows, column], settings).mentions(*meanings)
    return mentions


def _said(text: pd.Series, settings: Settings) -> Said:
    return study(trimmed(pa.array(text.astype("str"), pa.string())), settings.listing)


def _sorted(*parts: pd.DataFrame) -> pd.DataFrame:
    return take_rows(parts, _order(*parts))


def _order(*parts: pd.DataFrame) -> Ints:
    keys = [*_ORDER, "feature_id"]
    table = pa.Table.from_pandas(pd.concat([part[keys] for part in parts]), preserve_index=False)
    return np.asarray(pc.sort_indices(table, [(key, "ascending") for key in keys]), dtype=np.int64)


def nominal_pressures(defects: pd.DataFrame, settings: Settings) -> dict[str, Floats]:
    """The burst and safe pressures of the metal losses, and their ERF, by column."""
    loss, chosen = np.flatnonzero(defects["kind"].eq("metal_loss")), settings.assessment.burst_model
    sizes = defects[["depth_pct", "length_mm", "wall_thickness_mm", "smys_mpa", "smts_mpa"]].to_numpy(float)
    bursts = {name: np.full(len(defects), np.nan) for name in ("b31g", "modified_b31g", "dnv", chosen)}
    for places, own in pipes_of(defects, settings, loss):
        depth_pct, length, wall, smys, smts = sizes[loss[places]].T
        for name, burst in bursts.items():
            model, diameter = own.burst_model(name), own.line.diameter_mm
            burst[loss[places]] = model.pressure(depth_pct / 100, length, wall, diameter, model.stress(smys, smts))
    safe = defects["design_factor"].to_numpy(float) * bursts[chosen]
    with np.errstate(divide="ignore"):  # a hole has no safe pressure, and its ERF is infinite
        erf = defects["maop_mpa"].to_numpy(float) / safe
    by_model = {f"burst_{name}_mpa": values for name, values in bursts.items()}
    return by_model | {"burst_mpa": bursts[chosen], "safe_pressure_mpa": safe, "erf": erf}
