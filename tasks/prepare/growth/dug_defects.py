"""What a depth measured in the ditch says of its own defect."""

import numpy as np
import pandas as pd

from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.data.wording import counted, some
from piperel.tasks.prepare.growth.earlier_runs import Run
from piperel.tasks.prepare.growth.laws import assumed_rate

_ODD_DEVIATIONS = 3.0


def take_field_depths(rates: pd.DataFrame, run: Run, settings: Settings) -> list[str]:
    """Weigh each field depth in `rates` against the inferred one. One that is far deeper replaces it, with a warning.

    `rates` has a row for every sized loss, with its `reported_pct` and `reported_sd_pct`.
    """
    if run.field_depths is None or run.field_depths.empty:
        return []
    digs = run.field_depths.sort_values("field_depth_pct").drop_duplicates("feature_id", keep="last")
    dug = (
        rates.reset_index()
        .merge(digs[["feature_id", "date", "field_depth_pct"]])
        .merge(run.features[["feature_id", "wall_thickness_mm"]])
        .set_index("index")
    )
    rate_pct = 100 * dug["growth_mean_mm_per_year"].fillna(assumed_rate(settings)) / dug["wall_thickness_mm"]
    years = np.array([(date - run.date).days for date in dug["date"]]) / DAYS_A_YEAR
    field = (dug["field_depth_pct"] - np.maximum(years, 0.0) * rate_pct).clip(lower=0.0)
    depth, sd = (
        dug["true_depth_pct"].fillna(dug["reported_pct"]),
        dug["true_depth_sd_pct"].fillna(dug["reported_sd_pct"]),
    )
    gauge_sd = max(100 * settings.field.gauge_sd, 1.0)
    score = (field - depth) / np.hypot(sd, gauge_sd)
    deeper, weight = score > _ODD_DEVIATIONS, sd**2 / (sd**2 + gauge_sd**2)

    # A much shallower one may be of another defect, and a stated sizing error is not improved upon.
    blends = (score.abs() <= _ODD_DEVIATIONS) & dug["true_depth_pct"].notna()
    blended = np.maximum(depth + weight * (field - depth), field - gauge_sd)
    for rows, new_depth, new_sd in ((blends, blended, np.sqrt(weight) * gauge_sd), (deeper, field, 0 * sd + gauge_sd)):
        rates.loc[dug.index[rows], "true_depth_pct"] = new_depth[rows].round(1)
        rates.loc[dug.index[rows], "true_depth_sd_pct"] = new_sd[rows].round(1).clip(lower=1.0)
    rates.loc[dug.index[deeper], "growth_mean_mm_per_year"] *= (field / depth.clip(lower=10.0)).clip(lower=1.0)[deeper]

    odd = dug["feature_id"][score.abs() > _ODD_DEVIATIONS].tolist()
    if not odd:
        return []
    return [
        f"The field depth is far from the tool's for {counted(len(odd), 'defect')} ({some(odd)}). The deeper of the "
        "two is used there, and says little of the rest of the line. Check the records, and whether the tool can size "
        "such defects."
    ]
