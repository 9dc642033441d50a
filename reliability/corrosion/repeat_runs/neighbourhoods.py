"""The middle of the pooling: a local mean rate that holds for a stretch of pipe and then changes.

It is a hidden Markov chain over cells of the line, so a hot spot keeps its sharp edges.
"""

import numpy as np

from piperel.reliability.basics.arrays import Floats

CELL_M = 12.0
LEVELS = np.geomspace(0.004, 8.0, 40)  # local mean rates, in mm a year


def persistence(cells_m: Floats, reach_m: Floats | float) -> Floats:
    """The chance that each cell has the level of the one before."""
    return np.exp(-np.divide.outer(np.diff(cells_m, prepend=-np.inf), reach_m))


def log_evidence(likelihood: Floats, keeps: Floats, priors: Floats) -> Floats:
    """How well each of several chains explains the cells. `keeps` has a column and `priors` a row for each chain."""
    belief, totals = priors, np.empty(keeps.shape)
    for cell, keep in enumerate(keeps[:, :, None]):
        belief = (priors + keep * (belief - priors)) * likelihood[cell]
        totals[cell] = belief.sum(axis=1)
        belief /= totals[cell, :, None]
    return np.asarray(np.log(totals).sum(axis=0))


def beliefs(likelihood: Floats, keeps: Floats, prior: Floats) -> Floats:
    """The distribution of each cell's level, given every cell."""
    upstream = _predictions(likelihood, keeps, prior)
    downstream = _predictions(likelihood[::-1], np.roll(keeps[::-1], 1), prior)[::-1]  # the chain is reversible
    joint = upstream * downstream / prior * likelihood
    return np.asarray(joint / joint.sum(axis=1, keepdims=True))


def _predictions(likelihood: Floats, keeps: Floats, prior: Floats) -> Floats:
    predictions, belief = np.empty_like(likelihood), prior
    for cell, keep in enumerate(keeps.tolist()):
        predictions[cell] = keep * belief + (1 - keep) * prior
        belief = predictions[cell] * likelihood[cell]
        belief /= belief.sum()
    return predictions
