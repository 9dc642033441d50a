"""Which joint and dig each defect belongs to, and which defects a file of bounded size holds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from piperel.data.frames import rows_of
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.tasks.register.pipe.joints import place_in_joints
from piperel.tasks.report.result import Result, floats


@dataclass(frozen=True)
class Placed:
    joint: Ints  # by defect, numbered as the dig plan numbers them
    dig: Ints  # by defect: the number of its joint's dig, or 0
    driver: Ints  # by dig: the row of the defect that it is for, or -1

    @classmethod
    def of(cls, result: Result) -> Self:
        distance, plan = floats(result.defects["distance_m"]), result.plan
        order = np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]
        joint = len(distance) + np.arange(len(distance))  # with no distance, each is a joint of its own
        joint[order] = place_in_joints(result.defects[["joint", "distance_m"]].take(order))[1]
        driver = rows_of(result.defects["feature_id"], plan["driver_feature_id"].fillna(plan["worst_feature_id"]))
        dig_of_joint, found = np.zeros(2 * len(distance), dtype=np.int64), driver >= 0
        dig_of_joint[joint[driver[found]][::-1]] = plan["dig"].to_numpy()[found][::-1]
        return cls(joint, dig_of_joint[joint], driver)

    def in_first_digs(self, count: int) -> Bools:
        return (self.dig > 0) & (self.dig <= count)


def choose(result: Result, placed: Placed, digs: int, most: int) -> Ints:
    """Rows of `defects`, in order of distance. A defect with a missing probability counts as the worst."""
    defects = result.defects
    distance, chosen = floats(defects["distance_m"]), np.arange(len(defects))
    if len(defects) > most:
        pf = np.where(result.assessed, np.nan_to_num(floats(defects["pf_next_inspection"]), nan=2.0), -1.0)
        depth = np.nan_to_num(np.fmax(floats(defects["depth_pct"]), floats(defects["dent_depth_pct"])))
        likeliest, unassessed = _highest(pf, most), np.flatnonzero(result.having("status", "not_assessed"))
        stretch = _stretches(distance, result.extent_m, most // 10)
        dug = np.flatnonzero(placed.in_first_digs(digs))
        wishes = [
            placed.driver[:digs][placed.driver[:digs] >= 0],
            likeliest[: most // 10],
            *(pd.Series(score).groupby(stretch).idxmax().to_numpy() for score in (pf, depth)),
            unassessed[_highest(depth[unassessed], most // 10)],
            dug[np.argsort(placed.dig[dug], kind="stable")][: most // 4],
            likeliest,
        ]
        chosen = pd.unique(np.concatenate(wishes))[:most]
    return np.asarray(chosen[np.argsort(distance[chosen], kind="stable")], dtype=np.int64)


def _highest(scores: Floats, count: int) -> Ints:
    """The places of so many, the highest first, and of equals the earliest."""
    return np.asarray(pd.Series(scores).nlargest(count).sort_index().sort_values(ascending=False, kind="stable").index)


def _stretches(distance_m: Floats, extent_m: tuple[float, float], count: int) -> Ints:
    share = np.nan_to_num((distance_m - extent_m[0]) / (extent_m[1] - extent_m[0]))
    return np.asarray(np.clip(share * count, 0, count - 1).astype(np.int64))
