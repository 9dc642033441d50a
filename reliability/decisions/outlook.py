"""The probabilities of a segment or a line over the years: its defects with its background, for each outcome."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from piperel.reliability.basics.arrays import Floats, Ints
from piperel.reliability.basics.probability import annual, hazard_of, pf_of, union
from piperel.reliability.threat.outcomes import ANY, BURST, LEAK, RUPTURE

JUDGED = [BURST, LEAK]  # the outcomes that have a target


@dataclass(frozen=True)
class Outlook:
    """Cumulative, and each [outcome, year]. The last three are hazards, which add up along the line."""

    series: Floats  # the defects as a series system
    worst_defect: Floats
    independent: Floats  # the defects, were they independent
    mechanical: Floats
    new_corrosion: Floats

    @classmethod
    def of(cls, series: Floats, defects_pf: Floats, mechanical: Floats, new_corrosion: Floats) -> "Outlook":
        """`defects_pf` is [outcome, defect, year]."""
        worst, independent = defects_pf.max(axis=1, initial=0.0), hazard_of(defects_pf).sum(axis=1)
        return cls(series, worst, independent, mechanical, new_corrosion)

    @classmethod
    def joined(cls, parts: Sequence["Outlook"]) -> "Outlook":
        """Of several lengths together. `series` is only that of the worst, until `with_series` gives the whole's."""
        return cls(
            np.max([part.defects for part in parts], axis=0),
            np.max([part.worst_defect for part in parts], axis=0),
            np.sum([part.independent for part in parts], axis=0),
            np.sum([part.mechanical for part in parts], axis=0),
            np.sum([part.new_corrosion for part in parts], axis=0),
        )

    def with_series(self, series: Floats) -> "Outlook":
        return replace(self, series=np.maximum(series, self.series))

    @cached_property
    def upper_bound(self) -> Floats:
        return np.maximum(pf_of(self.independent), self.worst_defect)

    @cached_property
    def defects(self) -> Floats:
        """The series system, held between its bounds, and no outcome above that of any failure."""
        bounded = np.clip(self.series, self.worst_defect, self.upper_bound)
        return np.asarray(np.minimum(bounded, bounded[ANY]))

    @cached_property
    def pf(self) -> Floats:
        whole = union(self.defects, pf_of(self.mechanical + self.new_corrosion))
        return np.maximum.accumulate(np.maximum(whole, self.defects), axis=-1)


def annual_by_outcome(pf: Floats) -> Floats:
    """The annual probabilities [outcome, year] of cumulative ones.

    A defect that has burst cannot leak, so once it has surely failed, neither curve rises and both would read as safe.
    Where failure is already more likely than not, each outcome therefore gets at least its share of any failure's.

    >>> annual_by_outcome(np.array([[1.0, 1.0], [0.75, 0.75], [0.25, 0.25], [0.5, 0.5]]))[:, 1].tolist()
    [1.0, 0.75, 0.25, 0.5]
    >>> annual_by_outcome(np.array([[0.2, 0.3], [0.2, 0.3], [0.0, 0.0], [0.1, 0.3]]))[:, 1].round(3).tolist()
    [0.125, 0.125, 0.0, 0.125]
    """
    yearly = annual(pf)
    if pf[ANY, -1] > 0.5:
        rise = np.diff(pf, prepend=0.0)
        rise = np.where(rise[JUDGED].sum(axis=0) > 1e-9, rise, pf)
        share = np.clip(rise / np.maximum(rise[JUDGED].sum(axis=0), 1e-300), 0.0, 1.0)
        yearly[:, 1:] = np.maximum(yearly, share * yearly[ANY] * (np.roll(pf[ANY], 1) > 0.5))[:, 1:]
    # Each is given that its own outcome has not yet occurred, which alone could put ruptures above bursts.
    yearly[RUPTURE] = np.minimum(yearly[RUPTURE], yearly[BURST])
    return yearly


def limit_of(target_per_km: float, length_km: float) -> float:
    """The annual probability that a whole length may have.

    >>> round(limit_of(0.1, 2.0), 6)
    0.19
    """
    return -math.expm1(length_km * math.log1p(-target_per_km))


def expected_failures(joints_pf: Floats, gone: Ints, background_hazard: Floats) -> Floats:
    """How many failures to expect [outcome, year] of joints [outcome, joint, year], each until it is gone.

    A joint fails at most once in each way.

    >>> expected_failures(np.array([[[0.1, 0.3, 0.6], [0.0, 0.1, 0.2]]]), np.array([2, 9]), np.zeros((1, 3))).round(2)
    array([[0.1, 0.3, 0.1]])
    """
    there = np.arange(joints_pf.shape[-1]) < gone[:, None]
    yearly = np.maximum(np.diff(joints_pf, prepend=0.0), 0.0)
    return np.asarray((yearly * there).sum(axis=1) + np.diff(background_hazard, prepend=0.0))
