"""When growth at its mean rate will bring a defect under a rule."""

from functools import cache

import numpy as np

from piperel.data.criteria.conditions import YES, Bounds, Condition, Threshold
from piperel.data.criteria.facts import Facts
from piperel.data.criteria.wall_loss import WORSENS
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.reliability.basics.arrays import Bools, Floats, Ints

_BLOCK = 20_000  # defects at once, so that the search stays in the processor's cache


class Forecast:
    """Metal loss deepens at its own mean rate, or else by the settings' law. Nothing else changes."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._last_day = int(facts.settings.assessment.years * DAYS_A_YEAR)
        self._rate = facts.column("growth_mean_mm_per_year")
        corrodes = facts.are("metal_loss") & (facts.column("manufacturing") != 1)
        self._grows = facts.metal_loss & np.where(np.isnan(self._rate), corrodes, self._rate > 0)
        law, days = facts.settings.growth_law(), np.geomspace(1, self._last_day + 1, 400)
        means = [law.added_depth_mm(day / DAYS_A_YEAR).mean for day in days]
        self._by_law_mm = np.interp(np.arange(self._last_day + 1), days, means, left=0.0)

    def days_until(self, condition: Condition, wanted: Bools) -> tuple[Ints, Ints]:
        """Those of the `wanted` defects that come to meet the condition within the assessment's years, and the day."""
        rows = np.flatnonzero(wanted & self._grows & any(map(_worsens, condition.thresholds())))
        rows = rows[self._search(condition, rows, whole=False) >= 0]
        blocks = np.array_split(rows, len(rows) // _BLOCK + 1)
        return rows, np.concatenate([self._search(condition, block, whole=True) for block in blocks])

    def _search(self, condition: Condition, rows: Ints, whole: bool) -> Ints:
        """The first day by bisection. Unless `whole`, only the last day is tried, and -1 means not even then."""
        loss, rate = self._facts.loss.take(rows), self._rate[rows]

        @cache
        def today(fact: str) -> Bounds:
            least, most = self._facts[fact]
            return least[rows], most[rows]

        def met_on(day: Ints) -> Bools:
            added_mm: Floats = np.where(np.isnan(rate), self._by_law_mm[day], rate * day / DAYS_A_YEAR)
            later = cache(loss.deeper(100 * added_mm / loss.wall_mm).fact)
            # The other end of a band keeps today's answer, so that a defect cannot pass through the band unseen.
            answers = condition.answer(lambda t: (later(t.fact), later(t.fact)) if _worsens(t) else today(t.fact))
            return np.asarray(answers == YES)

        before, by = np.zeros(len(rows), dtype=np.int64), np.full(len(rows), self._last_day)
        if not whole:
            return np.where(met_on(by), by, -1)
        for _ in range(self._last_day.bit_length()):
            middle = (before + by + 1) // 2
            met = met_on(middle)
            before, by = np.where(met, before, middle), np.where(met, middle, by)
        return by


def _worsens(threshold: Threshold) -> bool:
    return WORSENS.get(threshold.fact) == threshold.sign[0]
