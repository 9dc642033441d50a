"""Scoring growth estimates against a synthetic line's truth."""

import datetime as dt

import numpy as np
from scipy.special import ndtr, ndtri

from piperel.data.synthetic.lines import LineRecipe, Tool, inspect_line, make_line
from piperel.tasks.prepare.growth import Run
from piperel.tasks.prepare.growth.laws import rate_quantiles

OLD_TOOL = Tool(
    odometer_start_m=130.0,
    odometer_drift=0.004,
    first_joint=1,
    joint_step=1,
    missed_weld_share=0.01,
    clock_rotation_deg=40.0,
)
NEW_TOOL = Tool(missed_weld_share=0.005)


def dated(run, year):
    return Run(dt.date(2010, 1, 1) + dt.timedelta(days=round(365.25 * year)), run.listing)


def two_runs(seed=0, old=OLD_TOOL, new=NEW_TOOL, **recipe):
    line = make_line(LineRecipe(**recipe), seed)
    return inspect_line(line, line.recipe.years, new, 2 * seed), inspect_line(line, 0.0, old, 2 * seed + 1)


def precision_and_recall(matches, now, then):
    same = now.truth.merge(then.truth, on="defect")
    true = set(zip(same["feature_id_x"], same["feature_id_y"], strict=True))
    found = set(zip(matches["feature_id"], matches["previous_feature_id"], strict=True))
    return len(true & found) / len(found), len(true & found) / len(true)


def rate_at(rates, score):
    return rates["growth_mean_mm_per_year"].to_numpy() * rate_quantiles(rates, np.array([score]))[:, 0]


def with_truth(rates, now):
    """The rates beside the true rate of each listed defect's deepest part, and whether the 90% interval holds it."""
    table = rates.merge(now.truth.sort_values("depth_pct").drop_duplicates("feature_id", keep="last"), on="feature_id")
    table = table.merge(now.listing[["feature_id", "wall_thickness_mm"]])
    low, high = (rate_at(table, ndtri(share)) for share in (0.05, 0.95))
    return table.assign(covered=table["rate_mm_per_year"].between(low, high), above=table["rate_mm_per_year"] > high)


def forecast_covers(table, years):
    """Whether the 90% interval of each defect's depth some years on holds its true depth then."""
    scores, pct_per_mm = ndtri((np.arange(60) + 0.5) / 60), 100 * years / table["wall_thickness_mm"].to_numpy()
    added = (pct_per_mm * table["growth_mean_mm_per_year"].to_numpy())[:, None] * rate_quantiles(table, scores)
    gap = (table["depth_pct"] + pct_per_mm * table["rate_mm_per_year"] - table["true_depth_pct"]).to_numpy()
    below = ndtr((gap[:, None] - added) / table[["true_depth_sd_pct"]].to_numpy()).mean(axis=1)
    return (below >= 0.05) & (below <= 0.95)
