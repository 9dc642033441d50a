"""What makes a crack, dent or gouge worse than its size says: lying on the seam, or lying in one another."""

import numpy as np
import pandas as pd

from piperel.data.defects.across_tools import flaws_in_dents
from piperel.data.defects.demands import is_restored
from piperel.data.defects.surroundings import Surroundings
from piperel.data.frames import numbers_in
from piperel.data.settings import Settings

# Listings round clock positions to as much as a quarter of an hour.
_SEAM_REACH_DEG = 7.5


def mark_company(defects: pd.DataFrame, features: pd.DataFrame, settings: Settings) -> None:
    """Set `on_seam` and `flawed_dent`. The second marks a dent with a crack or gouge in it, and that crack or gouge."""
    defects["flawed_dent"] = False
    if not (chosen := defects["kind"].isin(["crack", "dent", "gouge"])).any():
        return
    rows = defects[chosen].reset_index(drop=True)
    diameter = numbers_in(rows, "diameter_mm")
    around = Surroundings(rows, features, diameter, settings)
    on_seam = around.seam_mm()[1] <= np.radians(_SEAM_REACH_DEG) * diameter / 2
    defects.loc[chosen, "on_seam"] = on_seam | rows["crack_type"].eq("seam").to_numpy(dtype=bool, na_value=False)

    is_dent, placed = rows["kind"].eq("dent").to_numpy(), rows["distance_m"].notna().to_numpy()
    in_dent = around.mentions("dent", "dent_with_loss") | (numbers_in(rows, "dent_depth_pct") > 0)
    flawed = np.where(is_dent, around.mentions("crack", "gouge"), in_dent)
    # A wrap may be credited to the dent and not to its crack, so a repaired dent still counts against its flaws.
    dents = np.flatnonzero(is_dent & placed & rows["repair"].ne("cut_out").to_numpy(dtype=bool, na_value=True))
    flaws = np.flatnonzero(~is_dent & placed & ~is_restored(rows))
    for touching in flaws_in_dents(rows, dents, flaws, float(diameter.min())):
        flawed[touching] = True
    defects.loc[chosen, "flawed_dent"] = flawed
