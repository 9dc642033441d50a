"""The failure probabilities of some defects, year by year."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats, Ints, as_slice

_PARTS = ("burst", "leak", "rupture")


@dataclass(frozen=True)
class FailureCurves:
    """Cumulative probabilities, a row for each defect and a column for each year from 0.

    Where `converged` is false the probabilities are not to be trusted, and `messages[row]` says why.
    """

    burst: Floats
    leak: Floats
    rupture: Floats
    converged: Bools
    messages: dict[int, str]

    @property
    def pf(self) -> Floats:
        return np.minimum(self.burst + self.leak, 1.0)

    @property
    def by_outcome(self) -> Floats:
        """[outcome, defect, year], in the order of `OUTCOMES`."""
        return np.stack([self.pf, self.burst, self.leak, self.rupture])

    @property
    def by_defect(self) -> Floats:
        """[defect; any, burst or leak; year], as a series system takes them."""
        return np.stack([self.pf, self.burst, self.leak], axis=1)

    def take(self, rows: Ints) -> "FailureCurves":
        told = np.flatnonzero(np.isin(rows, list(self.messages))).tolist()
        messages = {at: self.messages[int(rows[at])] for at in told}
        some = as_slice(rows)
        return FailureCurves(self.burst[some], self.leak[some], self.rupture[some], self.converged[some], messages)

    def backed_by(self, default: "FailureCurves") -> "FailureCurves":
        """Where these did not converge, the default method's value stands in, and the year stays marked."""
        burst, leak, rupture = (
            np.maximum.accumulate(np.where(self.converged, getattr(self, name), getattr(default, name)), axis=1)
            for name in _PARTS
        )
        messages = {
            row: f"{self.messages.get(row, 'not converged').rstrip('.')}. Those years hold the value of method auto."
            for row in np.flatnonzero(~self.converged.all(axis=1)).tolist()
        }
        return FailureCurves(burst, np.minimum(leak, 1 - burst), np.minimum(rupture, burst), self.converged, messages)


def gather_curves(parts: Iterable[tuple[Ints, FailureCurves]], defects: int, years: int) -> FailureCurves:
    """Put each part in its rows. A row that no part fills, or a value that is no probability, is an error."""
    shape = (defects, years + 1)
    burst, leak, rupture = values = np.full((3, *shape), np.nan)
    whole = FailureCurves(burst, leak, rupture, np.zeros(shape, dtype=bool), {})
    for rows, part in parts:
        for name in (*_PARTS, "converged"):
            getattr(whole, name)[rows] = getattr(part, name)
        whole.messages.update({int(rows[row]): message for row, message in part.messages.items()})
    if not ((values >= 0) & (values <= 1)).all():
        raise FloatingPointError("a defect was given a value that is not a probability")
    return whole
