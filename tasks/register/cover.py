"""Which steel a repair covers. A defect is covered only if all of it is, by one repair or by neighbouring ones."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.works import END_TOLERANCE_M, Work


class Cover:
    def __init__(self, works: list[Work], reports: Reports) -> None:
        self._reports = reports
        self.touching: dict[int, list[Work]] = defaultdict(list)  # by report, in order of date
        self._inside = {work: set(work.inside.tolist()) for work in works}
        for work in (work for work in works if work.kind != "none"):
            for report in work.touched.tolist():
                self.touching[report].append(work)

    def bare_part(self, report: int, works: Iterable[Work]) -> tuple[float, float] | None:
        """The longest part of a report that lies under none of these repairs, or None if they cover it all."""
        start, end = float(self._reports.start_m[report]), float(self._reports.end_m[report])
        spans = sorted(self._span(report, work) for work in works)
        gaps, reached = [], start
        for low, high in (*spans, (end, end)):
            gaps.append((reached, min(low, end)))
            reached = max(reached, high)
        longest = max(gaps, key=lambda gap: gap[1] - gap[0])
        is_covered = longest[1] - longest[0] <= END_TOLERANCE_M and any(self.starts_in(report, work) for work in works)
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

    def _span(self, report: int, work: Work) -> tuple[float, float]:
        """A listing may put a defect a little before the weld of its own joint."""
        is_of_joint = not work.has_ends and self.starts_in(report, work)
        before_weld = is_of_joint and (work.is_open_ended or self._reports.start_m[report] > work.start_m - 0.15)
        return -np.inf if before_weld else work.start_m, np.inf if is_of_joint and work.is_open_ended else work.end_m
