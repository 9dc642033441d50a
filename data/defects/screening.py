"""The ERF by which an engineer screens metal loss: the vendor's, or else that of modified B31G."""

from functools import partial

import numpy as np
import pandas as pd

from piperel.data.defects.demands import loss_strength_mpa
from piperel.data.frames import numbers_in
from piperel.reliability.basics.arrays import Bools, Floats

_NEGLIGIBLE_PCT = 10.0  # B31G accepts shallower loss at any length


def screening_erf(defects: pd.DataFrame, *, other_maop: bool = False) -> Floats:
    """At the pressure that is assessed, and NaN for all but metal loss. `other_maop` marks a what-if on the MAOP.

    Where the vendor's figure may be out of date, the greater of the two counts.
    """
    column = partial(numbers_in, defects)
    maop, stated = column("maop_mpa"), column("vendor_erf")
    with np.errstate(divide="ignore", invalid="ignore"):  # a hole has no safe pressure
        own = maop / (column("design_factor") * loss_strength_mpa(defects))
        # The listing may show which pressure the vendor divided. Otherwise it is taken as the pipe's MAOP.
        shown = column("listed_maop_mpa")
        shown = np.where(np.isnan(shown), stated * column("vendor_safe_pressure_mpa"), shown)
        scale = maop / np.where(shown > 0, shown, column("unlimited_maop_mpa"))
    # Within half a percent the two pressures differ by rounding, which must not carry an ERF across 1.
    vendors = stated * np.where(np.abs(scale - 1) > 0.005, scale, 1.0)
    is_stale = (
        (column("is_resized") == 1)
        | (column("wall_thickness_mm") < column("listed_wall_mm"))
        | (column("smys_mpa") < column("listed_smys_mpa"))
        | (other_maop & ~(shown > 0))
    )
    own = np.where(column("depth_pct") < _NEGLIGIBLE_PCT, np.minimum(own, 1.0), own)
    erf = np.where(np.isnan(vendors) | is_stale, np.fmax(own, vendors), vendors)
    return np.where(defects["kind"].eq("metal_loss").to_numpy(dtype=bool), erf, np.nan)


def is_excused_by_recoat(defects: pd.DataFrame) -> Bools:
    """A crew has seen the loss, found it no larger than reported, and stopped it with a recoat that is credited."""
    recoated = defects["repair"].eq("recoat") & defects["repair_date"].notna() & defects["surface"].eq("external")
    return np.asarray(recoated.to_numpy(dtype=bool, na_value=False) & (numbers_in(defects, "is_resized") != 1))
