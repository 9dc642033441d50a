"""What a defect's repairs and field outcomes count for. Credit needs evidence, and later evidence takes it back."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.decisions.floor import DEEPEST_PCT
from piperel.tasks.register.cover import Cover
from piperel.tasks.register.findings import Finding
from piperel.tasks.register.lineage import Lineage
from piperel.tasks.register.pipe.run import CRACK, DENT, LOSS
from piperel.tasks.register.reports import Reports
from piperel.tasks.register.works import Work

# Growth in points of the wall. Two usual tools differ by less than the first, four times in five.
_SEEN_GROWTH, _MARKED_GROWTH, _LEAST_SEEN_GROWTH = 15.0, 25.0, 5.0
_USUAL_TOLERANCE_PCT, _REPORTING_THRESHOLD_PCT = 10.0, 10.0
DEEPEST_GRINDING_PCT = 40.0  # from memory of ASME B31.8: unverified
_NEAR_NAMED_M = 1.5
_DAYS_TO_WRITE_UP = 365
_FOUND_BARE = "a crew has since found it bare and measured it"
GREW = "the defect grew"


@dataclass
class Credit:
    """For one defect. `work` or `outcome` is what counts, and `refusals` say why other repairs do not."""

    work: Work | None = None
    outcome: Finding | None = None
    is_listed_repaired: bool = False
    refusals: dict[Work | Finding | None, str] = field(default_factory=dict)
    bare_m: tuple[float, float] | None = None  # what sticks out of a sleeve, wrap or cut-out
    is_trimmed: bool = False  # the rest of it was cut out
    flaw_ground_out: bool = False  # of a dent, which stays

    @property
    def closes(self) -> bool:
        return self.is_listed_repaired or bool(self.outcome or (self.work and self.work.kind != "recoat"))


@dataclass(frozen=True)
class Growth:
    """The gain in depth of a defect since its last reading before a repair."""

    before_pct: float
    now_pct: float
    share_since: float  # of the time between the two readings that came after the repair
    was_reported: bool
    dates: tuple[dt.date, dt.date]


class Credits:
    """`by_report` has an entry for each latest report that a repair touches or that a crew has ruled on."""

    def __init__(
        self,
        reports: Reports,
        lineage: Lineage,
        cover: Cover,
        findings: dict[int, list[Finding]],
        laid_on: Floats,
        under_floor: Bools,
    ) -> None:
        self._reports, self._lineage, self._cover, self._findings = reports, lineage, cover, findings
        self._laid_on, self._under_floor = laid_on, under_floor
        self._listed = reports.numbers("repaired") == 1
        self._is_split = np.isin(np.arange(len(reports)), lineage.links.now[lineage.links.rank == 1])
        self._growth = cache(self._growth_since)
        ruled = {*cover.touching, *findings, *np.flatnonzero(self._listed & (reports.family >= 0)).tolist()}
        chosen = np.array(sorted(report for report in ruled if lineage.is_latest[report]), dtype=np.int64)
        self._surface = dict(zip(chosen.tolist(), reports.surfaces.take(chosen).fillna(""), strict=True))
        for earlier in np.flatnonzero(reports.surfaces.eq("internal").to_numpy(dtype=bool) & ~lineage.is_latest):
            self._surface[int(lineage.latest[earlier])] = "internal"  # a later tool may not tell the surfaces apart
        self._is_static, self._tolerance = reports.numbers("manufacturing") == 1, reports.numbers("depth_tolerance_pct")
        self._said = self._meanings(chosen)
        self._failed = self._failed_works(chosen)
        self.by_report = {report: self._credit(report) for report in chosen.tolist()}

    def _meanings(self, chosen: np.ndarray) -> dict[str, set[int]]:
        words = {"crack": self._reports.say(chosen), "wrap": self._reports.say(chosen, "repair_types")}
        said = {name: np.any([one.mentions(name) for one in both], axis=0) for name, both in words.items()}
        said["gouge"] = self._reports.texts("kind").take(chosen).eq("gouge").to_numpy(dtype=bool)
        return {name: set(chosen[rows].tolist()) for name, rows in said.items()}

    def _credit(self, report: int) -> Credit:
        credit, fit = Credit(), []
        works = [work for work in self._cover.touching.get(report, ()) if self._is_on_its_pipe(report, work)]
        for work in works:
            if refusal := self._unfit(report, work) or self._contradicted(report, work):
                credit.refusals[work] = refusal
            else:
                fit.append(work)
        if any(
            work.kind == "recoat" and work.dig and work.day < self._reports.day[report]
            for work in credit.refusals
            if isinstance(work, Work)
        ):
            fit = [work for work in fit if work.kind != "recoat" or work.dig]  # a listing shows that same recoat
        restoring, recoats = ([work for work in fit if (work.kind == "recoat") == wanted] for wanted in (False, True))
        credit.work = self._cover.completing(report, restoring)
        if restoring and credit.work is None:
            credit.bare_m = self._cover.bare_part(report, restoring)
            cuts = [work for work in restoring if work.kind == "cut_out"]
            credit.is_trimmed = bool(cuts) and self._cover.bare_part(report, cuts) == credit.bare_m
        if self._listed[report]:
            self._judge_listing(report, credit, works)
        if not credit.closes:
            credit.work = self._cover.completing(report, recoats)
        for work in restoring * (not credit.closes) + recoats * (credit.work is None and not credit.closes):
            credit.refusals[work] = "part of the defect lies beyond it"
        if not credit.closes:
            self._judge_outcomes(report, credit)
        return credit

    def _is_on_its_pipe(self, report: int, work: Work) -> bool:
        """Old pipe took its repairs with it. A listing's own word on a row overrules the ends that it gives."""
        is_own = work.listed_by is self._reports.sources[self._reports.source[report]].run
        if is_own and work.kind != "recoat" and self._cover.starts_in(report, work) and not self._listed[report]:
            return bool(self._reports.sources[self._reports.source[report]].is_field)
        if work.kind == "cut_out":
            return bool(work.day >= self._reports.day[report])
        return bool((work.listed_by.date.toordinal() if work.listed_by else work.day) >= self._laid_on[report])

    def _judge_listing(self, report: int, credit: Credit, works: list[Work]) -> None:
        """The listing calls it repaired: under a repair whose ends it gives, or in words alone."""
        run = self._reports.sources[self._reports.source[report]].run
        if shown := [work for work in works if work.listed_by is run and work.kind != "recoat"]:
            fit = [work for work in shown if work not in credit.refusals]
            credit.is_listed_repaired = self._cover.completing(report, fit) is not None
        elif report in self._said["wrap"] and (unfit := self._unfit_for_wrap(report)):
            credit.refusals[None] = unfit
        elif self._is_measured_after(report, int(self._reports.day[report])):
            credit.refusals[None] = _FOUND_BARE
        else:
            credit.is_listed_repaired = True

    def _unfit(self, report: int, work: Work) -> str:
        if work.kind == "recoat":
            if self._reports.family[report] != LOSS or report in self._said["gouge"]:
                return "a recoat stops only corrosion"
            return (
                "" if self._surface[report] == "external" else "a recoat stops only loss that is known to be external"
            )
        return "" if work.holds_leaks else self._unfit_for_wrap(report)

    def _unfit_for_wrap(self, report: int) -> str:
        family = self._reports.family[report]
        if family == CRACK or (family == DENT and report in self._said["crack"]):
            return "a repair that holds no leak does not stop a crack"
        if self._surface[report] == "internal" and self._reports.depth_pct[report] > 0 and not self._is_static[report]:
            return "a repair that holds no leak does not stop internal corrosion"
        return ""

    def _contradicted(self, report: int, work: Work) -> str:
        """Why the runs or the record itself speak against a repair that would be fit."""
        # For a while after a dig, the piece that came out may still be measured, or the figures may be written up.
        covered_on = work.listed_by.date.toordinal() if work.listed_by else work.day + _DAYS_TO_WRITE_UP
        if work.kind != "recoat" and self._is_measured_after(report, covered_on):
            return _FOUND_BARE
        if work.kind == "cut_out" or (work.listed_by and work.kind == "sleeve"):
            return ""
        if self._gain(report, work) >= self._seen_growth(report, work) and (growth := self._growth(report, work)):
            before = f"{growth.before_pct:.0f}%" if growth.was_reported else "nothing reported"
            return f"{GREW} from {before} to {growth.now_pct:.0f}% between {growth.dates[0]} and {growth.dates[1]}"
        is_near = (np.abs(self._reports.start_m[work.named] - self._reports.start_m[report]) <= _NEAR_NAMED_M).any()
        if work in self._failed and (work.kind == "recoat" or not is_near):
            return "another defect under it grew markedly"
        if (
            work.kind != "recoat"
            and not work.has_ends
            and len(work.named)
            and not is_near
            and self._under_floor[report]
        ):
            return "its record names another defect and gives no ends"
        return ""

    def _is_measured_after(self, report: int, day: int) -> bool:
        return any(one.day > day and one.measurement.is_sized for one in self._findings.get(report, ()))

    def _failed_works(self, chosen: np.ndarray) -> set[Work]:
        """Recoats that have failed, and sleeves and wraps that cannot be covering the whole joint."""
        return {
            work
            for report in chosen.tolist()
            for work in self._cover.touching.get(report, ())
            if work.kind == "recoat" or (work.kind != "cut_out" and not work.has_ends)
            if self._is_on_its_pipe(report, work) and not self._unfit(report, work)
            if self._cover.bare_part(report, [work]) is None and self._gain(report, work) >= _MARKED_GROWTH
            if (growth := self._growth(report, work)) and growth.was_reported
        }

    def _seen_growth(self, report: int, work: Work) -> float:
        growth = self._growth(report, work)
        if growth and not growth.was_reported and work.kind != "recoat":
            return _MARKED_GROWTH  # the earlier tool may only have missed it
        own = np.nan_to_num(self._tolerance[self._lineage.chain(report)], nan=_USUAL_TOLERANCE_PCT)
        return float(np.clip(np.hypot(own.max(), own[-1]), _LEAST_SEEN_GROWTH, _SEEN_GROWTH))

    def _gain(self, report: int, work: Work) -> float:
        """What counts against a repair. All growth counts against a recoat, whose only claim is to have stopped it.

        A sleeve or wrap is excused the share of a steady growth that came before it.
        """
        if (growth := self._growth(report, work)) is None:
            return 0.0
        return (growth.now_pct - growth.before_pct) * (1.0 if work.kind == "recoat" else growth.share_since)

    def _growth_since(self, report: int, work: Work) -> Growth | None:
        reports = self._reports
        if reports.family[report] != LOSS or self._surface[report] == "internal":
            return None
        readings: dict[int, float] = defaultdict(float)
        by_tools = ((int(reports.day[one]), reports.depth_pct[one]) for one in self._lineage.chain(report))
        for day, depth in (*by_tools, *((one.day, one.depth_pct) for one in self._findings.get(report, ()))):
            if depth > 0:
                readings[day] = max(readings[day], float(depth))
        made_by = work.day - (work.listed_by is not None)  # a listed repair was there when its run was made
        if not (after := [day for day in readings if day > made_by]):
            return None
        before, was_reported = max((day for day in readings if day <= made_by), default=None), True
        if before is None:
            before = self._last_clean_day(report, made_by)
            before, was_reported = (min(after), True) if before is None else (before, False)
        last = max(after, key=readings.__getitem__)
        share = (last - max(work.day, before)) / max(last - before, 1)
        dates = dt.date.fromordinal(before), dt.date.fromordinal(last)
        return Growth(readings.get(before, _REPORTING_THRESHOLD_PCT), readings[last], share, was_reported, dates)

    def _last_clean_day(self, report: int, by_day: int) -> int | None:
        """When a metal-loss run last passed a defect's place without reporting it, unless it split from another."""
        if self._is_split[self._lineage.chain(report)].any():
            return None
        runs = self._reports.runs.that_looked_for("metal_loss")
        days = (run.date.toordinal() for run in runs if self._reports.reached(run, report))
        return max((day for day in days if self._laid_on[report] < day <= by_day), default=None)

    def _judge_outcomes(self, report: int, credit: Credit) -> None:
        findings, family = self._findings.get(report, []), self._reports.family[report]
        for one in (one for one in findings if one.measurement.outcome):
            sized = [other for other in findings if other.measurement.is_sized]
            if one.day < self._reports.day[report]:
                refusal = f"the run of {self._reports.date(report)} reports it again"
            elif not one.is_sure:
                refusal = "the record's run does not align with this one"
            elif self._lineage.first[one.report] != self._lineage.first[report]:
                refusal = "it speaks only of a part that has since merged into this defect"
            elif any(other.day > one.day or one.measurement.outcome == "not_found" for other in sized):
                refusal = "another dig measured it"
            elif one.measurement.outcome == "not_found":
                refusal = ""
            elif family == LOSS and report not in self._said["gouge"]:
                refusal = "grinding puts no metal back"
            elif any(other.depth_pct > DEEPEST_GRINDING_PCT for other in sized):
                refusal = f"it was deeper than the {DEEPEST_GRINDING_PCT:g}% of the wall that may be ground out"
            elif self._reports.depth_pct[report] > DEEPEST_PCT and not any(other.has_depth for other in sized):
                refusal = "it was reported far too deep to grind out, and no field depth says otherwise"
            elif family == DENT:
                credit.flaw_ground_out = True
                continue
            else:
                refusal = ""
            if refusal:
                credit.refusals[one] = refusal
            elif credit.outcome is None:
                credit.outcome, credit.work = one, None
