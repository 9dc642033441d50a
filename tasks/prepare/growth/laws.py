"""The true depth and growth rate of each metal loss as a table, and their way into `defects`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from piperel.data.frames import rows_of
from piperel.data.settings import Settings
from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.inference.tool import Tool
from piperel.tasks.register.pipe.surveys import SurveyedRun

DEPTH = ["true_depth_pct", "true_depth_sd_pct"]
RATE = ["growth_mean_mm_per_year", "growth_cov", "growth_family", "growth_source"]

_LEAST_ASSUMED_RATE = 0.02  # mm a year; a prior at zero could never be moved by evidence
_SEVERITY_SCORE = 3.0  # laws are ranked far out in the tail, where failure is decided


@dataclass(frozen=True)
class Measured:
    """`laws` has a row for each box of a run. A null in it leaves the listing's depth, or the settings' growth."""

    laws: pd.DataFrame
    tool: Tool | None = None  # the run's own, where its errors were fitted
    sizing: list[dict[str, Any]] = field(default_factory=list)  # rows of that table
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def laws_table(count: int, **columns: Any) -> pd.DataFrame:
    types = dict.fromkeys(DEPTH + RATE[:2], float) | dict.fromkeys(RATE[2:], "str")
    return pd.DataFrame(columns, index=range(count), columns=DEPTH + RATE).astype(types)


def assumed_rate(settings: Settings) -> float:
    return max(settings.uncertainty.depth_growth_or_default.mean, _LEAST_ASSUMED_RATE)


def growth_is_stated(settings: Settings) -> bool:
    return settings.uncertainty.depth_growth_mm_per_year is not None or settings.growth.law != "linear"


def by_feature(run: SurveyedRun, of_boxes: pd.DataFrame) -> pd.DataFrame:
    """The laws of the boxes, and of each vendor's cluster that was seen through its members, by `feature_id`."""
    ids, parents = run.ids.iloc[run.rows], run.parent_ids.iloc[run.rows]
    is_member = parents.notna().to_numpy()
    of_parents = most_severe(of_boxes[is_member].set_axis(parents[is_member]))
    laws = pd.concat([of_boxes.set_axis(ids), of_parents])
    return laws.rename_axis("feature_id").reset_index()


def add_laws(defects: pd.DataFrame, laws: pd.DataFrame) -> None:
    """Fill the columns of `DEPTH` and `RATE`. A cluster takes the most severe depth and rate among its members."""
    law = rows_of(laws["feature_id"], defects["feature_id"])  # -1 is no row of `laws`, and so gives nulls
    laws = laws.drop(columns="feature_id").reset_index(drop=True)
    members = np.flatnonzero(defects["cluster_id"].notna())
    heads = rows_of(defects["feature_id"], defects["cluster_id"].iloc[members])
    is_needed = (heads >= 0) & (law[heads] < 0)
    of_clusters = most_severe(laws.reindex(law[members[is_needed]]).set_axis(heads[is_needed]))
    law[of_clusters.index] = len(laws) + np.arange(len(of_clusters))
    law[defects["kind"].ne("metal_loss").to_numpy()] = -1
    own = pd.concat([laws, of_clusters], ignore_index=True).reindex(law).set_axis(defects.index)

    # A cluster may be listed deeper than any member, or hold one that has no law. It keeps that difference.
    deepest = own["true_depth_pct"] + np.maximum(defects["depth_pct"] - own["reported_pct"], 0.0)
    defects["true_depth_pct"], defects["true_depth_sd_pct"] = np.minimum(deepest, 100.0), own["true_depth_sd_pct"]
    kind = defects["kind"]
    static = ((defects["manufacturing"] & (kind == "metal_loss")) | (kind == "gouge")).to_numpy(dtype=bool)
    for name in RATE[:2]:
        defects[name] = own[name].mask(static, 0.0)
    defects["growth_family"] = own["growth_family"].mask(static)
    source = own["growth_source"].fillna("settings").mask(static, "none")
    defects["growth_source"] = source.where(defects["status"] != "not_assessed")


def most_severe(laws: pd.DataFrame) -> pd.DataFrame:
    """For each label of the index, the worst depth and the worst rate."""
    depth = laws["true_depth_pct"] + laws["true_depth_sd_pct"]
    rate = laws["growth_mean_mm_per_year"] * rate_quantiles(laws, np.array([_SEVERITY_SCORE]))[:, 0]
    deepest = laws.iloc[np.argsort(-depth.to_numpy(dtype=float), kind="stable")]
    fastest = laws.iloc[np.lexsort((laws["growth_source"] != "matched", -rate.to_numpy(dtype=float)))]
    worst = deepest.loc[~deepest.index.duplicated(), DEPTH].join(fastest.loc[~fastest.index.duplicated(), RATE])
    return worst.assign(reported_pct=laws["reported_pct"].groupby(level=0).max())


def rate_quantiles(laws: pd.DataFrame, scores: Floats) -> Floats:
    """[row, score]: each rate over its mean. NaN where a row has no law."""
    quantiles = np.full((len(laws), len(scores)), np.nan)
    for (family, cov), rows in laws.groupby(["growth_family", "growth_cov"]).indices.items():
        quantiles[rows] = Distribution(family, 1.0, cov).at_score(scores)
    return quantiles
