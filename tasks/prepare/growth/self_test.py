"""Predicting the current run from the earlier ones, as a test of the method on this line."""

import numpy as np
import pandas as pd

from piperel.data.schemas import SCHEMAS
from piperel.data.settings import Settings
from piperel.reliability.basics.quantiles import normal_weights
from piperel.reliability.corrosion.inference.hindcast import GROWTH_SCORES, LEVELS_PCT, deep_counts, predicted_counts
from piperel.reliability.corrosion.inference.tool import Tool
from piperel.tasks.prepare.growth.earlier_runs import EarlierRun
from piperel.tasks.prepare.growth.laws import rate_quantiles
from piperel.tasks.register.pipe.surveys import SurveyedRun


def hindcast_table(
    now: SurveyedRun, tool: Tool | None, previous: EarlierRun, laws: pd.DataFrame, settings: Settings
) -> pd.DataFrame:
    """`laws` are those of the previous run's boxes, as they were known before the current run.

    Only corrosion that was found again and is unrepaired is followed. A merged defect is followed by its deepest part.
    """
    then, (box, earlier_box) = previous.surveyed, previous.pairs.T
    depths = now.survey.boxes.depth_pct
    order = np.lexsort((-depths[box], -then.survey.boxes.depth_pct[earlier_box]))
    pairs = pd.DataFrame({"now": box[order], "then": earlier_box[order]}).drop_duplicates("now").drop_duplicates("then")
    box, earlier_box = pairs[now.grows[pairs["now"]] & then.grows[pairs["then"]]].to_numpy().T
    if not len(box):
        return SCHEMAS["hindcast"].empty_table().to_pandas()

    boxes, years = then.survey.boxes, previous.sighting.years_ago
    known = laws.assign(
        true_depth_pct=laws["true_depth_pct"].fillna(pd.Series(boxes.depth_pct)),
        true_depth_sd_pct=laws["true_depth_sd_pct"].fillna(pd.Series(boxes.depth_sd_pct)),
        wall_mm=np.where(np.isnan(then.wall_mm), np.median(now.wall_mm), then.wall_mm),
    )
    alike = known.iloc[earlier_box].drop(columns="growth_source").value_counts(dropna=False).reset_index()
    added_mm = years * alike[["growth_mean_mm_per_year"]].to_numpy() * rate_quantiles(alike, GROWTH_SCORES)
    added_mm = np.where(
        np.isnan(added_mm), settings.growth_law().added_depth_mm(years).at_score(GROWTH_SCORES), added_mm
    )
    added_pct, alike_count = 100 * added_mm / alike[["wall_mm"]].to_numpy(), alike["count"].to_numpy(dtype=float)
    mean_added_pct = np.average(added_pct @ normal_weights(GROWTH_SCORES), weights=alike_count)
    predicted = predicted_counts(
        alike["true_depth_pct"].to_numpy(),
        alike["true_depth_sd_pct"].to_numpy(),
        added_pct,
        alike_count,
        tool or Tool(0.0, float(np.median(now.survey.boxes.depth_sd_pct))),
    )
    counts = deep_counts(predicted, depths[box])
    others = np.delete(np.where(now.grows, depths, 0.0), box)
    measured = laws["growth_source"].isin(["matched", "neighbourhood"]).any()
    return pd.DataFrame(
        {
            "previous_date": previous.run.date,
            "growth": "measured" if measured else "assumed",
            "followed": len(box),
            "depth_pct": LEVELS_PCT,
            "predicted": counts.predicted,
            "fewest": counts.fewest,
            "most": counts.most,
            "observed": counts.observed,
            "agrees": counts.agrees,
            "not_followed": deep_counts(predicted, others).observed,
            "with_no_growth": deep_counts(predicted, boxes.depth_pct[earlier_box]).observed,
            "with_mean_growth": deep_counts(predicted, boxes.depth_pct[earlier_box] + mean_added_pct).observed,
        }
    )


def hindcast_warnings(table: pd.DataFrame) -> list[str]:
    """The deepest level that disagrees, and one with too many before one with too few."""
    wrong = table[~table["agrees"].astype(bool)]
    if wrong.empty:
        return []
    too_many = wrong[wrong["observed"] > wrong["most"]]
    row = (too_many if len(too_many) else wrong).iloc[-1]
    meaning = "too hopeful" if len(too_many) else "too gloomy"
    since = (
        "It rested on assumed growth, which this result replaces with measured growth."
        if row["growth"] == "assumed"
        else "This result uses the same method, so check its depths and rates against digs."
    )
    return [
        f"The forecast from the run of {row['previous_date']} was {meaning}: it expected {row['predicted']:.1f} of "
        f"its defects to be reported at {row['depth_pct']:g}% or deeper by now, and {row['observed']:.0f} are. {since}"
    ]
