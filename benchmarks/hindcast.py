"""Predict the depths of the last of three runs from the first two, and score the prediction.

Usage: python benchmarks/hindcast.py WORKBOOK LINE.toml SHEET=DATE SHEET=DATE SHEET=DATE
"""

import argparse
import datetime as dt

import numpy as np
import pandas as pd

from piperel.data.files import read_input
from piperel.data.listing import read_listing
from piperel.data.settings import load_settings
from piperel.reliability.basics.distributions import lognormal_at_score
from piperel.tasks.prepare.growth import Run, estimate_growth

DRAWS = 4000


def read_run(workbook, config, sheet, date):
    settings = load_settings(str(config), {"listing": {"sheet": sheet}}, need_date=False)
    return Run(date, read_listing(read_input(str(workbook)), str(workbook), settings).features)


def followed_defects(first, second, third, settings):
    """The second run's corrosion that the third found again, with the rates known before the third.

    The third run is used only to say which defect is which. A merged defect is followed through its deepest part.
    """
    past = estimate_growth(second, [first], settings)
    later = estimate_growth(third, [second], settings).matches
    later = later.sort_values("previous_depth_pct", kind="stable").drop_duplicates("feature_id", keep="last")
    static = third.features["feature_id"][third.features["manufacturing"] | third.features["repaired"]]
    outcome = later[~later["feature_id"].isin(static)].groupby("previous_feature_id")["depth_pct"].max()
    defects = second.features.merge(past.rates, on="feature_id").set_index("feature_id")
    defects = defects[~(defects["manufacturing"] | defects["repaired"])]
    earlier = past.matches.groupby("feature_id")["previous_depth_pct"].max()
    return defects.assign(later_pct=outcome, earlier_pct=earlier).dropna(subset="later_pct")


def hindcast(first, second, third, settings):
    """Errors in percent of the wall, and the coverage of 90% intervals, for each way of predicting."""
    defects = followed_defects(first, second, third, settings)
    before, ahead = ((b.date - a.date).days / 365.25 for a, b in ((first, second), (second, third)))
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(DRAWS, len(defects)))
    # Every method gets the same sizing error, the settings', once for each measured depth.
    first_error, second_error, third_error = rng.normal(
        0, 100 * settings.uncertainty.depth_error_or_default.distribution().sd, (3, *scores.shape)
    )
    depth, pct_per_rate = defects["depth_pct"].to_numpy(), 100 * ahead / defects["wall_thickness_mm"].to_numpy()
    default = settings.uncertainty.depth_growth_or_default.distribution()
    mean, cov = defects["growth_mean_mm_per_year"].to_numpy(), defects["growth_cov"].to_numpy()
    raw = (depth - defects["earlier_pct"].to_numpy()) * ahead / before
    added = {  # the predicted growth, and draws of it
        "pooled": (mean * pct_per_rate, lognormal_at_score(mean, cov, scores) * pct_per_rate),
        "default rate": (default.mean * pct_per_rate, default.at_score(scores) * pct_per_rate),
        "raw difference": (raw, raw + (second_error - first_error) * ahead / before),
        "no growth": (0 * depth, 0 * scores),
    }
    rows, actual = [], defects["later_pct"].to_numpy()
    for group, chosen in (("all three runs", np.isfinite(raw)), ("last two runs", np.full(len(raw), True))):
        for method, (expected, draws) in added.items():
            if np.isnan(expected[chosen]).any():
                continue
            error = (np.clip(depth + expected, 0, 100) - actual)[chosen]
            low, high = np.quantile((depth + second_error + draws + third_error)[:, chosen], [0.05, 0.95], axis=0)
            rows.append(
                {
                    "seen_in": group,
                    "method": method,
                    "defects": len(error),
                    "bias": error.mean(),
                    "mean_absolute_error": np.abs(error).mean(),
                    "rms_error": np.sqrt(np.mean(error**2)),
                    "covered_pct": 100 * np.mean((low <= actual[chosen]) & (actual[chosen] <= high)),
                    "deeper_pct": 100 * np.mean(actual[chosen] > high),
                    "interval_width": np.mean(high - low),
                }
            )
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("workbook")
    parser.add_argument("config")
    parser.add_argument("runs", nargs=3, metavar="SHEET=DATE", help="oldest first")
    arguments = parser.parse_args()
    sheets = (run.rsplit("=", 1) for run in arguments.runs)
    runs = [read_run(arguments.workbook, arguments.config, name, dt.date.fromisoformat(day)) for name, day in sheets]
    print(hindcast(*runs, load_settings(arguments.config, need_date=False)).round(1).to_string(index=False))


if __name__ == "__main__":
    main()
