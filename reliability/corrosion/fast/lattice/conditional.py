"""Each defect's probability given the shared state, on a coarse lattice. Only its shape matters."""

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Ints, distinct, equal_rows
from piperel.reliability.basics.quadrature import hermite
from piperel.reliability.corrosion.fast.groups import length_places, stacked
from piperel.reliability.corrosion.fast.lattice.growth import growth_tables
from piperel.reliability.corrosion.fast.lattice.kernels import add_defects_to_series, grown
from piperel.reliability.corrosion.fast.lattice.spacing import Lattice, sized_depths
from piperel.reliability.corrosion.fast.strength import Pipe, burst_given_load
from piperel.reliability.corrosion.fast.tables import shared_table
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.states import SharedStates

_DEPTH_STEP, _LENGTH_STEP = 0.0275, 0.06
_MOST_MODELS = 2048  # at a time, so that their tables stay in the cache even if each has a growth law of its own


def add_on_lattice(
    series: Floats,
    system: Ints,
    model: Ints,
    line: LineModel,
    states: SharedStates,
    pipe: Pipe,
    models: MetalLoss,
    own: Floats,
) -> None:
    """For one kind of pipe, and states with one cell of the wall. Each defect equals a row of `models` and `own`."""
    lattice, by_system = Lattice.of(line, _DEPTH_STEP), np.argsort(system, kind="stable")
    for first in range(0, len(models), _MOST_MODELS):
        some = slice(first, first + _MOST_MODELS)
        rows = by_system[model[by_system] // _MOST_MODELS == first // _MOST_MODELS]
        strength, table, reach, through, pair = _tables(line, states, lattice, pipe, models.take(some))
        order = np.lexsort((pair, table))
        tables = strength, table[order], reach, through, pair[order], states.weights, own[some][order]
        add_defects_to_series(*tables, np.argsort(order)[model[rows] - first], system[rows], series)


def _tables(
    line: LineModel, states: SharedStates, lattice: Lattice, pipe: Pipe, defects: MetalLoss
) -> tuple[Floats, Ints, Floats, Floats, Ints]:
    """The strength tables and each defect's, then the tables of `grown` and each defect's."""
    below, above, share = length_places(defects.length_mm, _LENGTH_STEP)
    strength, table = stacked(
        lambda profile, length: _strength_table(line, states, lattice, pipe, profile, length),
        np.nan_to_num(defects.profile_share),
        np.where(share < 0.5, below, above),
    )
    sizes, sizing = distinct(*sized_depths(line, defects))
    laws, law = distinct(*defects.growth_laws)
    growth = growth_tables(line, lattice, pipe.wall_mm, laws, cubic=False)
    first, pair = equal_rows(sizing, law)
    reach, through = grown(*_sizing(lattice, *sizes.T), sizing[first], growth, law[first])
    return strength, table, reach, through, pair


@shared_table
def _strength_table(
    line: LineModel, states: SharedStates, lattice: Lattice, pipe: Pipe, profile_share: float, length_mm: float
) -> Floats:
    """[depth, load]."""
    scores, weights = hermite(5)
    lengths = np.maximum(length_mm + line.length_error_mm.at_score(scores), 0.0)
    bursts = burst_given_load(line, states, pipe, profile_share, (lengths[None], weights[None]), lattice.depths)
    return np.ascontiguousarray(bursts[0].T)


def _sizing(lattice: Lattice, depth: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The weight of each depth node at the inspection, and the chance of being at the leak depth after each growth."""
    depth, sd = depth[:, None], sd[:, None]
    scores = (lattice.depths - depth) / sd
    excess = sd * (np.exp(-0.5 * scores**2) / np.sqrt(2 * np.pi) - scores * special.ndtr(-scores))
    reached = np.clip(-np.diff(excess) / lattice.step, 0.0, 1.0)  # the mean over each cell
    weights = np.maximum(-np.diff(reached, prepend=1.0, append=0.0), 0.0)
    return weights, special.ndtr((depth + lattice.growths - lattice.leak_depth) / sd)
