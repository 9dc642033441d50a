"""Finding the flaws that lie in dents, when different runs may have reported them."""

import numpy as np
import pandas as pd

from piperel.data.defects.clusters import boxes_of
from piperel.reliability.basics.arrays import Ints
from piperel.reliability.corrosion.interaction import Boxes, overlapping_pairs

# By how much two tools, aligned on welds, may disagree on where one thing is
_AXIAL_SLACK_MM = 200.0
_CLOCK_SLACK_DEG = 20.0


def flaws_in_dents(defects: pd.DataFrame, dents: Ints, flaws: Ints, diameter_mm: float) -> tuple[Ints, Ints]:
    """Of these positions in `defects`, each dent and flaw that touch, or nearly do if they are of different runs."""
    boxes = boxes_of(defects)
    own = boxes[dents]
    dent, flaw = overlapping_pairs(own, boxes[flaws], diameter_mm)
    if "run" in defects and (run := pd.factorize(defects["run"])[0]).any():
        widened = Boxes(
            own.start_mm - _AXIAL_SLACK_MM,
            np.nan_to_num(own.length_mm) + 2 * _AXIAL_SLACK_MM,
            own.clock_deg,
            np.nan_to_num(own.width_mm) + np.radians(_CLOCK_SLACK_DEG) * diameter_mm,
        )
        near_dent, near_flaw = overlapping_pairs(widened, boxes[flaws], diameter_mm)
        same, across = run[dents[dent]] == run[flaws[flaw]], run[dents[near_dent]] != run[flaws[near_flaw]]
        dent, flaw = np.concatenate([dent[same], near_dent[across]]), np.concatenate([flaw[same], near_flaw[across]])
    return dents[dent], flaws[flaw]
