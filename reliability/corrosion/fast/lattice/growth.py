"""A growth law as weights on the lattice, year by year."""

from functools import lru_cache

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.quantiles import normal_weights
from piperel.reliability.corrosion.fast.lattice.kernels import spread_on_nodes
from piperel.reliability.corrosion.fast.lattice.spacing import Lattice
from piperel.reliability.corrosion.fast.tables import shared_table
from piperel.reliability.corrosion.growth_laws import GrowthLaw
from piperel.reliability.corrosion.metal_loss import LineModel, own_rate

_SCORES = np.linspace(-5.0, 8.5, 901)
_WEIGHTS = normal_weights(_SCORES)


def growth_tables(line: LineModel, lattice: Lattice, wall_mm: float, laws: Floats, cubic: bool) -> Floats:
    """[law, year, growth node], for rows of `MetalLoss.growth_laws`.

    The weights integrate a function that is cubic between the nodes, or linear. Only linear ones are never negative.
    """
    common = (tuple(line.years_of_growth), len(lattice.growths), lattice.step * wall_mm, cubic)
    return np.stack(
        [
            _of_own_rate(mean, cov, gamma, *common) if mean >= 0 else _of_law(line.growth, *common)
            for mean, cov, gamma in laws.tolist()
        ]
    )


@shared_table
def _of_own_rate(
    mean: float, cov: float, gamma: float, years: tuple[float, ...], nodes: int, step_mm: float, cubic: bool
) -> Floats:
    places = np.outer(np.array(years) * mean / step_mm, _unit_rates(cov, gamma))
    return np.asarray(spread_on_nodes(places, _WEIGHTS, nodes, cubic))


@lru_cache(maxsize=256)
def _unit_rates(cov: float, gamma: float) -> Floats:
    return own_rate(1.0, cov, gamma).at_score(_SCORES)


@shared_table
def _of_law(law: GrowthLaw, years: tuple[float, ...], nodes: int, step_mm: float, cubic: bool) -> Floats:
    added = np.stack([law.added_depth_mm(year).at_score(_SCORES) for year in years])
    return np.asarray(spread_on_nodes(np.maximum(added, 0.0) / step_mm, _WEIGHTS, nodes, cubic))
