"""The chosen defects and digs, for the script."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import ndtri

from piperel.data.frames import arrow_text, rows_of
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS
from piperel.tasks.report.explorer import packing
from piperel.tasks.report.explorer.choice import Placed
from piperel.tasks.report.explorer.packing import numbers, significant, texts
from piperel.tasks.report.result import Result, Sources, flags, floats
from piperel.tasks.report.sheet_names import TIERS, sheet_link

_DECIMALS = {
    **{"distance_m": 3, "depth_pct": 1, "length_mm": 1, "width_mm": 1, "clock_deg": 1, "dent_depth_pct": 2},
    **{"wall_thickness_mm": 3, "diameter_mm": 1, "maop_mpa": 3, "safe_pressure_mpa": 3, "erf": 3, "segment": 0},
    **{"true_depth_pct": 1, "growth_mean_mm_per_year": 4, "age_years": 2},
}
_TEXTS = (
    *("feature_id", "kind", "joint", "status", "surface", "section", "cluster_id", "growth_source"),
    *("rule", "rule_due_date", "repair", "repair_date", "run_date", "defect_id"),
)
_DIG_TEXTS = ("joint", "due_date", "driver", "driver_feature_id", "rule", "most_sensitive_to")
_DIG_DECIMALS = {"distance_m": 3, "end_m": 3, "segment": 0, "due_year": 0, "defects": 0}
_SCORES = ndtri((np.arange(50) + 0.5) / 50)  # of fifty equally likely values


@dataclass(frozen=True)
class Curves:
    """Cumulative probabilities [place, year] by outcome, and each defect's place. The last place is all NaN."""

    pf: dict[str, Floats]
    place: Ints

    def of(self, outcome: str, rows: Ints) -> Floats:
        return self.pf[outcome][self.place[rows]]


def read_curves(result: Result, sources: Sources, rows: Ints, also: Bools) -> Curves:
    """Of these rows of `defects`, and of those that `also` marks. The table is read a part at a time."""
    wanted = np.flatnonzero((also | np.isin(np.arange(len(also)), rows)) & result.assessed)
    pf = {name: np.full((len(wanted) + 1, result.settings.assessment.years + 1), np.nan) for name in ("burst", "leak")}
    ids, columns = result.defects["feature_id"].take(wanted), ["feature_id", "year", "pf_burst", "pf_leak"]
    codes, distinct = pd.factorize(ids)
    names = arrow_text(pd.Series(distinct)).cast(pa.string())
    for part in sources.defect_pf(columns) if sources.defect_pf else ():
        named = part["feature_id"].dictionary_encode().combine_chunks()  # each defect has a row for every year
        found, codes_here = np.full(len(named.dictionary) + 1, -1), named.indices.to_numpy()
        entries = pc.index_in(names, value_set=named.dictionary.cast(pa.string()))
        found[entries.fill_null(-1).to_numpy()] = np.arange(len(names))  # the last place takes those that are not here
        at = np.flatnonzero((found >= 0)[codes_here])
        kept, place = part.drop_columns("feature_id").take(at), found[codes_here[at]]
        for name, values in pf.items():
            values[place, np.asarray(kept["year"], dtype=np.int64)] = kept[f"pf_{name}"].to_numpy()
    places = np.full(len(result.defects), -1)
    places[wanted] = codes
    return Curves(pf, places)


def defect_data(result: Result, placed: Placed, rows: Ints, curves: Curves) -> dict[str, Any]:
    chosen, assessed = result.defects.take(rows), rows[result.assessed[rows]]
    tolerance = floats(chosen["depth_tolerance_pct"]) / TOLERANCE_IN_DEVIATIONS
    sd = floats(chosen["true_depth_sd_pct"])
    return {
        **{name: numbers(chosen[name], decimals) for name, decimals in _DECIMALS.items()},
        **{name: texts(chosen[name]) for name in _TEXTS},
        "reason": texts(chosen["reason"].astype(object).fillna(chosen["solver_message"].astype(object)), 300),
        "evidence": texts(chosen["evidence"], 600),
        "on_seam": flags(chosen["on_seam"]).astype(int).tolist(),
        "depth_sd_pct": numbers(np.where(np.isnan(sd), tolerance, sd), 2),
        "pf_next_inspection": significant(chosen["pf_next_inspection"]),
        "converged": flags(chosen["converged"]).astype(int).tolist(),
        "is_cluster": (rows_of(result.defects["cluster_id"].dropna(), chosen["feature_id"]) >= 0).astype(int).tolist(),
        "joint_number": placed.joint[rows].tolist(),
        "in_joint": np.bincount(placed.joint)[placed.joint[rows]].tolist(),
        "dig": placed.dig[rows].tolist(),
        "law": _laws(chosen)[0].tolist(),
        **{name: packing.curves(curves.of(name, assessed)) for name in curves.pf},
    }


def history_data(result: Result, rows: Ints) -> dict[str, Any]:
    """The history of each of these defects. `defect` is its place among them."""
    history = result.table("history")
    place = rows_of(result.defects["defect_id"].take(rows), history["defect_id"])
    shown = history[place >= 0]
    return {
        "defect": place[place >= 0].tolist(),
        **{name: texts(shown[name], 200) for name in ("date", "event", "feature_id", "words", "remark")},
        **{name: numbers(shown[name], 1) for name in ("depth_pct", "dent_depth_pct", "length_mm")},
    }


def dig_data(result: Result, digs: pd.DataFrame, placed: Placed, rows: Ints) -> dict[str, Any]:
    place = np.full(len(result.defects) + 1, -1)  # the last is for a driver that was not found
    place[rows] = np.arange(len(rows))
    return {
        **{name: texts(digs[name]) for name in _DIG_TEXTS},
        **{name: numbers(digs[name], decimals) for name, decimals in _DIG_DECIMALS.items()},
        **{name: numbers(digs[name], 1) for name in ("driver_depth_pct", "deepest_depth_pct")},
        "dig": digs["dig"].tolist(),
        "reason": texts(digs["reason"], 900),
        "tier": texts(digs["tier"].map(TIERS)),
        "disagreement": texts(digs["disagreement"], 400),
        **{name: texts(digs[name]) for name in ("erf_feature_id", "vendor_comment")},
        **{name: numbers(digs[name], 3) for name in ("erf", "vendor_erf", "burst_mpa", "vendor_burst_mpa", "site")},
        "dig_id": texts(digs["dig_id"]),
        "sheet": [sheet_link(dig) for dig in digs["dig"]],
        "defect": place[placed.driver[: len(digs)]].tolist(),
    }


def forecast_laws(result: Result, rows: Ints) -> dict[str, Any]:
    """Equally likely values of each part of a depth, from which the script sums a defect's forecast band."""
    line = result.settings.line_model()
    error, laws = line.depth_error_with(line.depth_error.sd or 0.05), _laws(result.defects.take(rows))[1]
    years = range(1, line.years + 2)
    return {
        "error_mean_pct": 100 * line.depth_error.mean,
        "error_sd_pct": 100 * line.depth_error.sd,
        "errors": numbers((error.at_score(_SCORES) - error.mean) / error.sd, 3),
        "rates": [numbers(Distribution(family, 1.0, cov).at_score(_SCORES), 3) for family, cov in laws],
        "added_mm": [[0] * len(_SCORES), *(numbers(line.growth.added_depth_mm(y).at_score(_SCORES), 3) for y in years)],
    }


def _laws(defects: pd.DataFrame) -> tuple[Ints, list[tuple[Any, float]]]:
    """Each defect's place among the distinct shapes of a rate: a family and a cov."""
    cov = np.nan_to_num(floats(defects["growth_cov"])).round(2)
    is_gamma = flags(defects["growth_family"] == "gamma")
    shapes, place = np.unique(np.column_stack([is_gamma, cov]), axis=0, return_inverse=True)
    return place.ravel(), [("gamma" if gamma else "lognormal", cov) for gamma, cov in shapes.tolist()]
