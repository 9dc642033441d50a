"""The table of second opinions on each threat's worst defects."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from piperel.data.defects.threats import THREATS, threats_of
from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.reliability.threat.cross_check import CrossCheck

_CHECKED = 10
_COLUMNS = SCHEMAS["cross_checks"].names


def cross_check_table(defects: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The defects most likely to fail by the next inspection, solved again by an independent method."""
    solver, year, rows = settings.assessment.solver, settings.plan_years, []
    for entry in THREATS.values():
        pf = defects["pf_next_inspection"].where(defects["kind"].isin(entry.kinds)).dropna()
        worst = defects.loc[pf.nlargest(_CHECKED).index]
        for places, threat in threats_of(worst, settings):
            ids, values = worst["feature_id"].iloc[places], worst["pf_next_inspection"].to_numpy(dtype=float)[places]
            for feature, value, check in zip(ids, values, threat.second_opinion(year, values, solver), strict=True):
                rows.append({"feature_id": feature, "year": year, "method": solver.method, "pf": value} | _row(check))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _row(check: CrossCheck) -> dict[str, Any]:
    return {
        "check_method": check.method,
        "check_pf": check.pf,
        "check_cov": check.cov,
        "check_converged": check.converged,
        "ratio": check.ratio,
        "agrees": check.agrees,
        "origin_in_failure_region": check.origin_in_failure_region,
        **_importance_columns(check.importance),
        "message": check.message,
    }


def _importance_columns(importance: Mapping[str, float]) -> dict[str, float]:
    columns = {name: 0.0 for name in _COLUMNS if name.startswith("importance_")}
    for variable, share in importance.items():
        # A share has no unit, though its variable has. Both parts of the model error count as one.
        name = f"importance_{variable.partition('_mm')[0].removeprefix('defect_')}"
        columns[name if name in columns else "importance_other"] += share
    return columns
