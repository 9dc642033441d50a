"""Each defect's probabilities on the lattice."""

from functools import lru_cache

import numpy as np
from scipy import special

from piperel.reliability.basics.arrays import Floats, Ints, distinct
from piperel.reliability.basics.quadrature import hermite
from piperel.reliability.basics.quantiles import Quantiles, tabulated
from piperel.reliability.corrosion.fast.lattice.growth import growth_tables
from piperel.reliability.corrosion.fast.lattice.kernels import cubic_stencils, integrate
from piperel.reliability.corrosion.fast.lattice.spacing import Lattice, sized_depths
from piperel.reliability.corrosion.fast.strength import Pipe, burst_and_rupture, wall_factors
from piperel.reliability.corrosion.fast.tables import shared_table
from piperel.reliability.corrosion.metal_loss import LineModel, MetalLoss

_BLOCK = 24  # lengths that are tabulated together
_LENGTH_STEP, _LENGTH_OFFSET_MM = 0.015, 30.0
_MOST_BYTES = 150 * 2**20
# Four Gauss-Hermite points are enough for the wall once they are moved towards the thin side, where pipe fails.
_WALL_SCORES = hermite(4)[0] - 1.0
_WALL_WEIGHTS = special.softmax(np.log(hermite(4)[1]) + hermite(4)[0])


def lattice_curves(line: LineModel, pipe: Pipe, step: float, defects: MetalLoss) -> Floats:
    """[defect; burst, leak or rupture; year], of defects in one kind of pipe."""
    lattice = Lattice.of(line, step)
    node = _node_below(defects.length_mm)
    blocks, block = distinct(np.nan_to_num(defects.profile_share), (node // _BLOCK).astype(np.float64))
    laws, law = distinct(*defects.growth_laws)
    size = 8 * len(lattice.growths) * (8 * _BLOCK * len(blocks) + (line.years + 1) * len(laws))
    out = np.empty((len(defects), 3, line.years + 1))
    if size > _MOST_BYTES and len(defects) > 1:
        for half in np.array_split(np.lexsort((block, law) if len(laws) > 6 * len(blocks) else (law, block)), 2):
            out[half] = lattice_curves(line, pipe, step, defects.take(half))
        return out
    strength = np.concatenate(
        [_by_reported_length(line, lattice, pipe, share, int(at)) for share, at in blocks.tolist()]
    )
    sizes, sizing = distinct(*sized_depths(line, defects))
    below, above = _length_mm(node), _length_mm(node + 1)
    integrate(
        np.argsort(law, kind="stable"),  # one growth table at a time stays in the cache
        strength,
        block * (_BLOCK + 1) + node % _BLOCK,
        np.clip((defects.length_mm - below) / (above - below), 0.0, 1.0),
        *_sizing(lattice, *sizes.T),
        sizing,
        *_wall_stencils(line, lattice),
        growth_tables(line, lattice, pipe.wall_mm, laws, cubic=True),
        law,
        out,
    )
    return out


def _length_mm(node: Ints) -> Floats:
    return np.asarray(_LENGTH_OFFSET_MM * np.expm1(_LENGTH_STEP * node))


def _node_below(length_mm: Floats) -> Ints:
    return np.asarray(np.log1p(np.maximum(length_mm, 0.0) / _LENGTH_OFFSET_MM) / _LENGTH_STEP).astype(np.int64)


@shared_table
def _by_true_length(line: LineModel, lattice: Lattice, pipe: Pipe, profile_share: float, block: int) -> Floats:
    """[length, depth * (burst or rupture) * wall]. One more depth than the lattice has stands for all deeper ones."""
    lengths = np.tile(_length_mm(block * _BLOCK + np.arange(_BLOCK)), (len(_WALL_SCORES), 1))
    table = np.stack(burst_and_rupture(line, pipe, profile_share, _WALL_SCORES, lengths, lattice.depths))
    table = np.concatenate([table, table[..., -1:]], axis=-1)
    # Euler-Maclaurin's term for the corner at the burst depth, where the probability stops rising.
    rise = np.log(np.maximum(table[..., -2], 1e-300) / np.maximum(table[..., -3], 1e-300))
    table[..., -2] *= 1 - np.clip(rise, 0.0, 3.0) / 12
    return np.ascontiguousarray(table.transpose(2, 3, 0, 1)).reshape(_BLOCK, -1)


@shared_table
def _by_reported_length(line: LineModel, lattice: Lattice, pipe: Pipe, profile_share: float, block: int) -> Floats:
    """The same, averaged over the length's error. It ends on the next block's first length."""
    error = Quantiles(tabulated(line.length_error_mm))
    reported = _length_mm(block * _BLOCK + np.arange(_BLOCK + 1))
    first, last = (_node_below(reported[[0, -1]] + error.at_score(np.array([-5.0, 7.0]))) + np.array([0, 1])) // _BLOCK
    true = np.concatenate([_by_true_length(line, lattice, pipe, profile_share, at) for at in range(first, last + 1)])
    weights = error.node_weights(_length_mm(first * _BLOCK + np.arange(len(true))) - reported[:, None])
    return np.asarray(weights @ true)


def _sizing(lattice: Lattice, depth: Floats, sd: Floats) -> tuple[Floats, Floats]:
    """The weight of each depth node at the inspection, and the chance of being at the leak depth after each growth."""
    depth, sd, nodes = depth[:, None], sd[:, None], lattice.step * np.arange(lattice.top + 3)
    scores = (nodes - depth) / sd
    weights = np.where((scores > -5) & (scores < 9), np.exp(-0.5 * scores**2), 0.0) * lattice.step / sd
    weights /= np.sqrt(2 * np.pi)
    # The end nodes take the tails. A sum over the nodes of a tail is an integral from half a step inside, nearly.
    half, narrowed = lattice.step / 2, np.sqrt(sd**2 - lattice.step**2 / 12)
    weights[:, :1] = special.ndtr((half - depth) / narrowed) * (scores[:, :1] > -5)
    weights[:, -1:] = special.ndtr((depth + half - nodes[-1]) / narrowed) * (scores[:, -1:] < 9)
    to_go = lattice.leak_depth - lattice.step * np.arange(-1.0, len(lattice.growths) - 1)
    leaks = np.where(to_go < -1e-9, 1.0, special.ndtr((depth - to_go) / sd))
    return weights / weights.sum(axis=1, keepdims=True), leaks


@lru_cache(maxsize=64)
def _wall_stencils(line: LineModel, lattice: Lattice) -> tuple[Ints, Floats]:
    """Growth is a share of the nominal wall. These read it [growth, wall] as a share of each true wall."""
    places = np.outer(lattice.growths, 1 / wall_factors(line, _WALL_SCORES)) / lattice.step
    places[0] = -1.0
    firsts, weights = cubic_stencils(places.ravel(), len(lattice.growths))
    return firsts.reshape(places.shape), weights.reshape(*places.shape, 4) * _WALL_WEIGHTS[:, None]
