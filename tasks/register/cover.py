"""Which steel a repair covers. A defect is covered only if all of it is, by one repair or by neighbouring ones."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.tasks.register.filings import Dig
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.works import END_TOLERANCE_M, Work


class Cover:
    def __init__(self, works: list[Work], reports: Reports) -> None:
        self._reports, self._works = reports, works
        self._extents: dict[int, tuple[float, float]] = {}  # where more is known than the report's own box
        self._fitted: set[tuple[int, Work]] = set()
        self.touching: dict[int, list[Work]] = defaultdict(list)  # by report, in order of date
        self._inside = {work: set(work.inside.tolist()) for work in works}
        for work in (work for work in works if work.kind != "none"):
            for report in work.touched.tolist():
                self.touching[report].append(work)

    def widen(self, report: int, start_m: float, end_m: float, seen_by: Dig | None = None) -> None:
        """Take a defect to reach at least this far.

        The crew that measured it, `seen_by`, knew where it lay, so a repair of theirs need only be long enough.
        """
        start, end = self._extent(report)
        for work in self.touching.get(report, ()):
            is_long_enough = work.end_m - work.start_m + END_TOLERANCE_M >= end_m - start_m
            if (
                seen_by
                and work.dig is seen_by
                and work.has_ends
                and is_long_enough
                and not self.bare_part(report, [work])
            ):
                self._fitted.add((report, work))
        self._extents[report] = start, end = min(start, start_m), max(end, end_m)
        placed = (work for work in self._works if work.kind != "none" and not work.problem)
        beside = {work for work in placed if work.start_m < end and start < work.end_m}
        if beside := beside | set(self.touching.get(report, ())):
            self.touching[report] = [work for work in self._works if work in beside]

    def bare_part(self, report: int, works: Iterable[Work]) -> tuple[float, float] | None:
        """The longest part of a report that lies under none of these repairs, or None if they cover it all."""
        start, end = self._extent(report)
        spans = sorted(self._span(report, work) for work in works)
        gaps, reached = [], start
        for low, high in (*spans, (end, end)):
            gaps.append((reached, min(low, end)))
            reached = max(reached, high)
        longest = max(gaps, key=lambda gap: gap[1] - gap[0])
        is_covered = longest[1] - longest[0] <= min(END_TOLERANCE_M, (end - start) / 2) and any(
            self.starts_in(report, work) for work in works
        )
        return None if is_covered else longest

    def completing(self, report: int, works: list[Work]) -> Work | None:
        """The repair with which these, taken in order, first cover a report."""
        return next((work for at, work in enumerate(works) if self.bare_part(report, works[: at + 1]) is None), None)

    def starts_in(self, report: int, work: Work) -> bool:
        return report in self._inside[work]

    def cut_out_days(self) -> tuple[Floats, Floats]:
        """For each report: when it was cut out, or infinity; and when its pipe was put in, or minus infinity."""
        cut_on, laid_on = np.full(len(self._reports), np.inf), np.full(len(self._reports), -np.inf)
        for report, works in self.touching.items():
            if cuts := [work for work in works if work.kind == "cut_out"]:
                day = self._reports.day[report]
                before = (work.day for work in cuts if work.day < day and self.starts_in(report, work))
                laid_on[report] = max(before, default=-np.inf)
                last = self.completing(report, [work for work in cuts if work.day >= day])
                cut_on[report] = last.day if last else np.inf
        return cut_on, laid_on

    def _extent(self, report: int) -> tuple[float, float]:
        return self._extents.get(report) or (float(self._reports.start_m[report]), float(self._reports.end_m[report]))

    def _span(self, report: int, work: Work) -> tuple[float, float]:
        """A listing may put a defect a little before the weld of its own joint."""
        if (report, work) in self._fitted:
            return -np.inf, np.inf
        is_of_joint = not work.has_ends and self.starts_in(report, work)
        before_weld = is_of_joint and (work.is_open_ended or self._extent(report)[0] > work.start_m - 0.15)
        return -np.inf if before_weld else work.start_m, np.inf if is_of_joint and work.is_open_ended else work.end_m
