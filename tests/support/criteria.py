"""Single defects, each in a joint of its own, screened against repair rules."""

from types import SimpleNamespace

import pandas as pd

from piperel.data.criteria.apply import apply_criteria
from piperel.data.schemas import conform
from support import make_settings

USUAL = {"status": "assessed", "wall_thickness_mm": 10.0, "smys_mpa": 448.0, "length_mm": 20.0, "clock_deg": 180.0}
USUAL |= {"width_mm": 0.0, "upstream_weld_m": 6.0, "joint_length_m": 12.0, "seam_deg": 60.0}


def loss(depth_pct, **more):
    return {"kind": "metal_loss", "depth_pct": depth_pct} | more


def dent(dent_depth_pct, **more):
    return {"kind": "dent", "dent_depth_pct": dent_depth_pct, "status": "not_assessed"} | more


def crack(depth_pct, ratio, **more):
    return {"kind": "crack", "depth_pct": depth_pct, "burst_mpa": 7.0 * ratio} | more


def burst_mpa(depth_pct):
    """Modified B31G for a loss 200 mm long, written out apart from the product's."""
    z, area = 200**2 / (610 * 10), 0.85 * depth_pct / 100
    return 2 * 10 * (448 + 68.95) / 610 * (1 - area) / (1 - area / (1 + 0.6275 * z - 0.003375 * z**2) ** 0.5)


def weak(ratio, depth_pct=45, **more):
    """A loss whose own MAOP puts its burst pressure at this multiple of it."""
    return loss(depth_pct, length_mm=200.0, maop_mpa=burst_mpa(depth_pct) / ratio) | more


def screen(rows, tables=None, **criteria):
    """The published tables by name, with `defects`, `notes` and `warnings`. Row n is called Fn."""
    defects = pd.DataFrame(
        [USUAL | {"feature_id": f"F{n}", "joint": str(n), "distance_m": 100.0 * n} | row for n, row in enumerate(rows)]
    )
    result = apply_criteria(defects, defects.copy(), make_settings(criteria=criteria, **tables or {}))
    published = {name: conform(name, table).to_pandas() for name, table in result.tables.items()}
    return SimpleNamespace(**published, defects=defects, notes=result.notes, warnings=result.warnings)
