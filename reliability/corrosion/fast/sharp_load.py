"""The burst probability where pressure, strength and model error are all but certain, and the wall is not.

At any one wall the probability is then 0 or 1, which no few nodes integrate. But a defect bursts on all walls up to
some thickness, so each cell of the wall can be given exactly the share of it that lies below that thickness.
"""

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.quadrature import WallRule, hermite
from piperel.reliability.corrosion.fast.load_ratio import load_ratio
from piperel.reliability.corrosion.fast.strength import Pipe, wall_factors
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.corrosion.strength.burst import rupture_pressure


def burst_and_rupture_by_cell(
    line: LineModel, pipe: Pipe, cells: WallRule, lengths_mm: Floats, depths: Floats
) -> tuple[Floats, Floats]:
    """Two probabilities [cell, length, depth], from true lengths [cell, length]. For a one-part model error."""
    ratio = load_ratio(line, pipe.smys_mpa, pipe.smts_mpa).log_ratio
    edges = np.clip(cells.edges, -cells.reach, cells.reach)[:, None, None]
    thin, thick = (pipe.wall_mm * wall_factors(line, scores) for scores in (edges[:-1], edges[1:]))
    sizes = lengths_mm[..., None]
    bursts_at = [line.burst.capacity(depths, sizes, wall, line.diameter_mm, 1.0) for wall in (thin, thick)]
    runs_at = [rupture_pressure(sizes, wall, line.diameter_mm, 1.0) for wall in (thin, thick)]

    def share_below(load: float, weakest: Floats, strongest: Floats) -> Floats:
        share = np.clip((load - weakest) / np.maximum(strongest - weakest, 1e-300), 0.0, 1.0)
        split = (share > 0) & (share < 1)
        low, high = (np.broadcast_to(scores, share.shape)[split] for scores in (edges[:-1], edges[1:]))
        thinner = special.ndtr(low)
        share[split] = (special.ndtr(low + share[split] * (high - low)) - thinner) / (special.ndtr(high) - thinner)
        return np.asarray(share)

    on_tensile = line.maop_mpa * line.pressure.mean / (pipe.smts_mpa * line.tensile_strength.mean)
    scores, weights = hermite(5 if ratio.spread else 1)
    loads = np.exp(ratio.at_score(scores)).tolist()
    burst = np.sum(
        [weight * share_below(load, *bursts_at) for load, weight in zip(loads, weights, strict=True)], axis=0
    )
    return burst, np.minimum(burst, share_below(on_tensile, *runs_at))
