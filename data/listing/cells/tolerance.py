"""The sizing tolerance of each depth, in % of the wall at 80% certainty."""

import re
from statistics import NormalDist

import numpy as np

from piperel.data.listing.table import Table
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS

_CERTAINTY = re.compile(r"(?:@|\bat) *([5-9]\d) *%|([5-9]\d) *% *(?:cert|conf)", re.IGNORECASE)


def settle_tolerance(table: Table, listed_pct: Floats, losses: Bools, wall_mm: Floats) -> Floats:
    """The settings' tolerance wins over the listing's on the `losses`, and either is brought to 80% certainty."""
    options, tolerance = table.options, listed_pct
    certainty = None if table.header.is_own_output else options.depth_certainty or _titled_certainty(table)
    if options.depth_tolerance is not None:
        size, unit = options.tolerance_size()
        stated = size if unit == "%" else size / wall_mm * 100
        stated = stated * _to_80_percent(options.depth_certainty)
        table.findings.note(losses, f"the depth tolerance is {options.depth_tolerance}, as the settings say")
        return np.where(losses, stated, tolerance * _to_80_percent(certainty)).round(9)
    if certainty is None:
        return tolerance
    if np.isnan(tolerance).all():
        table.findings.warnings.append(
            "depth_certainty is not used, as there is no tolerance; add depth_tolerance under [listing]"
        )
    table.findings.note(np.isfinite(tolerance), f"the depth tolerance is brought from {certainty:.0%} to 80% certainty")
    return (tolerance * _to_80_percent(certainty)).round(9)


def _titled_certainty(table: Table) -> float | None:
    found = (_CERTAINTY.search(match.title) for match in table.best("depth_tolerance")[:1])
    return next((int(each[1] or each[2]) / 100 for each in found if each), None)


def _to_80_percent(certainty: float | None) -> float:
    """What to multiply a two-sided tolerance by, for a normal error and a certainty between 0 and 1.

    >>> round(_to_80_percent(0.95), 3)
    0.654
    """
    return 1.0 if certainty is None else TOLERANCE_IN_DEVIATIONS / NormalDist().inv_cdf((1 + certainty) / 2)
