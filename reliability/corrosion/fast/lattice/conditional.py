"""Each defect's probability given the shared state, on a coarse lattice. Only its shape matters."""

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Ints, first_rows
from piperel.reliability.basics.quadrature import hermite
from piperel.reliability.corrosion.fast.groups import distinct, length_places, stacked
from piperel.reliability.corrosion.fast.lattice.growth import growth_tables
from piperel.reliability.corrosion.fast.lattice.kernels import add_defects_to_series
from piperel.reliability.corrosion.fast.lattice.spacing import Lattice, sized_depths
from piperel.reliability.corrosion.fast.strength import Pipe, burst_given_load
from piperel.reliability.corrosion.fast.tables import shared_table
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss
from piperel.reliability.threat.outcomes import ANY
from piperel.reliability.threat.series_kernel import add_copies
from piperel.reliability.threat.states import SharedStates

_DEPTH_STEP, _LENGTH_STEP = 0.0275, 0.06
_MOST_DEFECTS = 20_000  # at a time, which bounds the memory if each has a growth law of its own
_MOST_MODELS = 300  # at a time, likewise
_FEWEST_EQUALS = 3  # for fewer, the copying costs more than it saves


def add_on_lattice(
    series: Floats, system: Ints, line: LineModel, states: SharedStates, pipe: Pipe, defects: MetalLoss, own: Floats
) -> None:
    """For defects in one kind of pipe, and states with one cell of the wall."""
    lattice = Lattice.of(line, _DEPTH_STEP)
    for start in range(0, len(defects), _MOST_DEFECTS):
        rows = slice(start, start + _MOST_DEFECTS)
        _add(series, system[rows], line, states, lattice, pipe, defects.take(rows), own[rows])


def _add(
    series: Floats,
    system: Ints,
    line: LineModel,
    states: SharedStates,
    lattice: Lattice,
    pipe: Pipe,
    defects: MetalLoss,
    own: Floats,
) -> None:
    below, above, share = length_places(defects.length_mm, _LENGTH_STEP)
    strength, table = stacked(
        lambda profile, length: _strength_table(line, states, lattice, pipe, profile, length),
        np.nan_to_num(defects.profile_share),
        np.where(share < 0.5, below, above),
    )
    sizes, sizing = distinct(*sized_depths(line, defects))
    laws, law = distinct(*defects.growth_laws)
    growth = growth_tables(line, lattice, pipe.wall_mm, laws, cubic=False)
    tables = (strength, table, *_sizing(lattice, *sizes.T), sizing, growth, law, states.weights, own)

    # One system at a time stays in the cache.
    by_system = np.argsort(system, kind="stable")
    models, model = _sets_of_equals(distinct(table, sizing, law, own[:, ANY, -1])[1], own)
    add_defects_to_series(by_system[model[by_system] < 0], *tables, system, series)
    alone = np.empty((min(len(models), _MOST_MODELS), *series.shape[1:]))
    for first in range(0, len(models), _MOST_MODELS):
        alone.fill(0.0)
        place = model - first
        add_defects_to_series(models[first : first + _MOST_MODELS], *tables, place, alone)
        rows = by_system[((place >= 0) & (place < _MOST_MODELS))[by_system]]
        add_copies(alone, place[rows], system[rows], series)


def _sets_of_equals(alike: Ints, own: Floats) -> tuple[Ints, Ints]:
    """Tools report in steps, so many defects are the same. Gives one of each set, and each defect's set or -1."""
    first = first_rows(alike)
    is_equal = (own == own[first[alike]]).all(axis=(1, 2))  # a repair can set one apart
    is_set = np.bincount(alike, is_equal) >= _FEWEST_EQUALS
    return first[is_set], np.where(is_equal & is_set[alike], np.cumsum(is_set)[alike] - 1, -1)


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
