"""The short tables that the Prefect UI shows of a result."""

from typing import Any

import numpy as np
import pandas as pd

_ROWS = 10
DEFECT_COLUMNS = [
    *("feature_id", "kind", "status", "distance_m", "depth_pct", "length_mm"),
    *("pf_now", "pf_next_inspection", "converged"),
]


def worst_segments(segment_pf: pd.DataFrame, segments: pd.DataFrame, year: int) -> list[dict[str, Any]]:
    """By how far each is from the nearer of its two targets."""
    rates = segment_pf[segment_pf["year"] <= year].groupby("segment")[
        ["pf_burst_annual_per_km", "pf_leak_annual_per_km"]
    ]
    worst = segments.join(rates.max(skipna=False).set_axis(["burst", "leak"], axis=1), on="segment")
    share = np.maximum(worst["burst"] / worst["target_pf"], worst["leak"] / worst["leak_target_pf"])
    worst = worst.assign(share=share).sort_values("share", ascending=False, na_position="first")
    return [
        {
            "From km": f"{row.start_m / 1000:g}",
            "To km": f"{row.end_m / 1000:g}",
            "Bursts per km a year, at most": f"{row.burst:.1e}",
            "Small leaks per km a year, at most": f"{row.leak:.1e}",
            "Last year within target": str(row.last_year_within_target) if row.last_year_within_target >= 0 else "none",
            "Defects": int(row.assessed),
            "Not assessed": int(row.not_assessed),
            "Digs": int(row.digs),
        }
        for row in worst.head(_ROWS).itertuples()
    ]


def worst_defects(defects: pd.DataFrame, year: int) -> list[dict[str, Any]]:
    pf = defects["pf_next_inspection"].fillna(np.inf)[defects["status"] == "assessed"]
    candidates = defects.loc[pf.nlargest(_ROWS, keep="all").index.sort_values()]  # a long line is slow to sort
    worst = candidates.sort_values(["pf_next_inspection", "pf_now"], ascending=False, na_position="first")
    return [
        {
            "Feature": row.feature_id,
            "At km": f"{row.distance_m / 1000:.3f}",
            f"Probability, year {year}": f"{row.pf_next_inspection:.1e}" + ("" if row.converged else " unconverged"),
            "At inspection": f"{row.pf_now:.1e}",
            "Depth, % of wall": "" if pd.isna(row.depth_pct) else f"{row.depth_pct:.0f}",
            "Length, mm": "" if pd.isna(row.length_mm) else f"{row.length_mm:.0f}",
            "Kind": row.kind.replace("_", " "),
        }
        for row in worst.head(_ROWS).itertuples()
    ]
