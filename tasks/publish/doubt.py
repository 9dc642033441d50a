"""What hangs on a tool that digs have not checked: the range of failures, and the digs that would settle it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from piperel.data.frames import numbers_in
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.corrosion.forecast import SLOPE_SD, Doubt, Failures, forecast
from piperel.reliability.threat.outcomes import ANY
from piperel.tasks.prepare.growth.laws import growth_is_stated
from piperel.tasks.solve.sums import BatchSums

CHECK_YEAR = 1
CHECKS = 8  # field depths, whose mean is good to about 2.5% of the wall

_TELLING_DEPTH_PCT = 30.0  # a shallower defect says little of how deep pits are read
_WORTH_OF_A_CHECK = 0.3  # the variance of the doubt at a deep pit, over that of one field depth


@dataclass(frozen=True)
class ToolDoubt:
    """`candidates` has, by joint, the `row` and `depth_pct` of the deepest metal loss that could check the tool."""

    applies: bool
    measured: int
    candidates: pd.DataFrame
    dug_if_shallow: Ints  # joints
    probed_share: float  # of the metal losses

    @classmethod
    def of(cls, defects: pd.DataFrame, segments: pd.DataFrame, sums: list[BatchSums], unity: pd.DataFrame) -> Self:
        is_open = defects["kind"].eq("metal_loss") & defects["status"].eq("assessed") & ~defects["restored"]
        losses = defects.loc[is_open, ["joint_number", "depth_pct", "field_depth_pct", "run_date", "segment"]]
        probed = losses["segment"].isin(segments["segment"][segments["probed"]])
        telling = min(_TELLING_DEPTH_PCT, losses["depth_pct"].max() / 2)
        of_run = losses["run_date"].eq(last_run := losses["run_date"].mode().max())
        pairs = unity[unity["inspection_date"].eq(last_run) & (unity["reported_depth_pct"] >= telling)]
        rows = losses[of_run & (losses["depth_pct"] >= telling) & np.isnan(numbers_in(losses, "field_depth_pct"))]
        rows = rows.rename_axis("row").reset_index().sort_values("depth_pct", ascending=False, kind="stable")
        candidates = rows.drop_duplicates("joint_number").set_index("joint_number")[["row", "depth_pct"]]
        joints = np.unique(np.concatenate([part.dug_if_shallow for part in sums]))
        return cls(bool(probed.any()), len(pairs), candidates, joints, float(probed.mean()) if probed.any() else 1.0)

    @property
    def is_provisional(self) -> bool:
        return self.applies and self.measured < CHECKS and len(self.candidates) > 0

    def digs_if_shallow(self, planned: pd.Index) -> int | None:
        """On a long line, what the probed segments add is scaled to the whole."""
        added = len(np.setdiff1d(self.dug_if_shallow, planned))
        return len(planned) + round(added / self.probed_share) if self.is_provisional else None

    def check_digs(self, is_soon: pd.Series) -> pd.Series:
        """The row to measure in each joint that is dug, or dug sooner, to check the tool.

        `is_soon` has the plan's joints, and whether each is due in the first year anyway.
        """
        in_doubt = np.setdiff1d(self.dug_if_shallow, is_soon.index)
        soon, chosen = is_soon.reindex(self.candidates.index), [self.candidates.iloc[:0]]
        wanted = CHECKS - self.measured - int(soon.eq(True).sum())
        # A shallow tool would add a joint, or bring a later dig forward. Otherwise no finding would change the plan.
        if self.is_provisional and (len(in_doubt) or soon.eq(False).any()):
            for pool in (self.candidates[soon.eq(False)], self.candidates[soon.index.isin(in_doubt)]):
                count = min(max(wanted, 0), len(pool))
                chosen.append(pool.iloc[np.linspace(0, len(pool) - 1, count).round().astype(int)])
                wanted -= count
        return pd.concat(chosen)["row"]

    @property
    def slope_sd(self) -> float:
        return SLOPE_SD / float(np.sqrt(1 + _WORTH_OF_A_CHECK * self.measured)) if self.applies else 0.0


def forecast_columns(
    defects: pd.DataFrame, sums: list[BatchSums], tool: ToolDoubt, alignment: pd.DataFrame, settings: Settings
) -> dict[str, Floats]:
    listed, lately_found, probed, if_shallow = np.sum([part.failures for part in sums], axis=0)
    background = np.sum([part.outlook.new_corrosion[ANY] for part in sums], axis=0)
    losses = defects.loc[defects["kind"].eq("metal_loss") & defects["status"].eq("assessed"), "run_date"]
    used = alignment["previous_date"][alignment["used"].eq(True)]
    years = (losses.mode().max() - used.max()).days / DAYS_A_YEAR if len(used) and len(losses) else None
    shallow = listed * (if_shallow + 1e-300) / (probed + 1e-300)
    failures = Failures(listed, lately_found, shallow, background, len(losses))
    found = forecast(failures, Doubt(tool.slope_sd, years is not None or not growth_is_stated(settings), years))
    return {f"failures_{name}": values for name, values in found._asdict().items()}
