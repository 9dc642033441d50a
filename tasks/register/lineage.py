"""Which reports are of one defect, and which of them is its latest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from piperel.data.defects.tools import TOOLS
from piperel.reliability.basics.arrays import Bools, Floats, Ints
from piperel.tasks.register.pipe.overlay import Links, Overlay
from piperel.tasks.register.pipe.run import OTHER
from piperel.tasks.register.reports import Reports, Source
from piperel.tasks.register.runs import StoredRun

_LEAST_SHARE_IN_PASSING = 0.7  # of the earlier depth


@dataclass(frozen=True)
class Lineage:
    """Each array has an entry for every report.

    `latest` is the report that has taken its place, or itself. `first` is the report that gives it its defect's id.
    `missed_by` is the first later run that should have reported it and did not, as a place in the runs, or -1.
    """

    successor: Ints  # the next report to take its place, or itself
    latest: Ints
    first: Ints
    missed_by: Ints
    links: Links  # every link between two reports, by their numbers

    @cached_property
    def is_latest(self) -> Bools:
        return np.asarray(self.latest == np.arange(len(self.latest)))

    def chain(self, report: int) -> Ints:
        """A latest report, and those whose place it has taken."""
        order, ordered = self._by_latest
        return order[slice(*np.searchsorted(ordered, [report, report + 1]))]

    def heirs(self, report: int) -> list[int]:
        """A report, and each that has taken its place in turn."""
        line = [report]
        while self.successor[line[-1]] != line[-1]:
            line.append(int(self.successor[line[-1]]))
        return line

    def related(self, latest: Ints) -> tuple[Ints, Ints]:
        """Pairs of one of these latest reports and a report in its history.

        That is every earlier report that it merged or split from, and any later one that did not take its place.
        """
        if not len(self.links.now):
            return latest, latest
        shape = (len(self.latest),) * 2
        back = coo_array((np.ones(len(self.links.now), dtype=bool), (self.links.now, self.links.then)), shape).tocsr()
        own = coo_array((np.ones(len(latest), dtype=bool), (latest, latest)), shape).tocsr()
        reached, step = own + own @ back.T, own
        while (step := step @ back).nnz:
            reached = reached + step
        rows, columns = reached.nonzero()
        return rows.astype(np.int64), columns.astype(np.int64)

    @cached_property
    def _by_latest(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.latest, kind="stable")
        return order, self.latest[order]


def trace(reports: Reports, cut_on: Floats) -> Lineage:
    """Go through the runs, oldest first. `cut_on` is the day on which each report's pipe was cut out, or infinite.

    A run is laid over every earlier one, the newest first, so a defect that one tool missed is found again.
    """
    numbers = np.arange(len(reports))
    successor, first, missed_by, found = numbers.copy(), numbers.copy(), np.full(len(reports), -1), []
    for place, run in enumerate(reports.runs.all):
        field = range(len(reports.runs.all), len(reports.sources))
        for earlier in (*field, *reversed(range(place))):
            source, own = reports.sources[earlier], numbers[reports.firsts[earlier] : reports.firsts[earlier + 1]]
            is_before = reports.day[own] < run.date.toordinal() if source.is_field else np.ones(len(own), dtype=bool)
            if not is_before.any():
                continue
            now, then, rank = _links(run, source, reports.family[own])
            now, then = now + reports.firsts[place], then + reports.firsts[earlier]
            # What lies on new pipe is a new defect.
            same = (cut_on[then] >= run.date.toordinal()) & is_before[then - own[0]]
            links = Links(now[same], then[same], rank[same])
            found.append(links)
            _hand_over(reports, links, _may_replace(reports, links, run, source), successor, first)
            silent = own[is_before & _is_silence(reports, own, run, source) & (missed_by[own] < 0)]
            missed_by[silent[~np.isin(silent, links.then)]] = place
    latest = successor
    while not np.array_equal(further := latest[latest], latest):
        latest = further
    return Lineage(successor, latest, first, missed_by, Links.joined(found))


def _links(run: StoredRun, source: Source, family: Ints) -> Links:
    overlay = Overlay.of(run, source.run)
    return overlay.links_to(source.rows, family) if source.is_field else overlay.links


def _may_replace(reports: Reports, links: Links, run: StoredRun, source: Source) -> Bools:
    """A later report takes an earlier one's place only if nothing that was known is lost. Otherwise both stand."""
    now, then, looked = links.now, links.then, reports.runs.looked
    depth = np.fmax(reports.depth_pct, reports.dent_depth_pct)
    made_for_it = np.array([tool in looked[run] for tool in TOOLS] + [False])[reports.family[now]]
    # Two runs of one kind of tool may both note a dent or a crack that neither is made to size.
    in_passing = np.array([tool not in looked.get(source.run, ()) for tool in TOOLS] + [True])[reports.family[now]]
    in_passing &= (run.record.tool == source.run.record.tool) & (not source.is_field)
    in_passing &= ~(depth[now] < _LEAST_SHARE_IN_PASSING * depth[then]) | (reports.family[now] == OTHER)
    loses_size = np.any([(size[then] > 0) & ~(size[now] > 0) for size in (depth, reports.length_mm)], axis=0)
    loses_flaw = (reports.company[then] & ~reports.company[now]) > 0
    loses_flaw |= (reports.depth_pct[then] > 0) & ~(reports.depth_pct[now] > 0)
    return np.asarray((made_for_it | in_passing) & ~loses_size & ~loses_flaw)


def _hand_over(reports: Reports, links: Links, allowed: Bools, successor: Ints, first: Ints) -> None:
    """A defect that splits leaves its id to its deepest part, and one that merges takes that of its deepest part."""
    depth = np.nan_to_num(np.fmax(reports.depth_pct, reports.dent_depth_pct))
    now, then, rank = (column[allowed & (successor[links.then] == links.then)] for column in links)
    order = np.lexsort((-depth[then], -depth[now], rank))
    now, then = now[order], then[order]
    best = np.sort(np.unique(then, return_index=True)[1])
    now, then = now[best], then[best]
    successor[then] = now
    heirs, best = np.unique(now, return_index=True)
    unnamed = first[heirs] == heirs
    first[heirs[unnamed]] = first[then[best[unnamed]]]


def _is_silence(reports: Reports, own: Ints, run: StoredRun, source: Source) -> Bools:
    """Whether the run went past each of these reports with a tool that would have seen it."""
    runs = reports.runs
    could_see = [runs.would_have_seen(run, family, source.run) for family in range(OTHER + 1)]
    start, end = run.reach_m
    distance = Overlay.of(run, source.run).to_now(source.rows["distance_m"].to_numpy(dtype=float))
    reached = ~(distance < start) & ~(distance > end) & ~run.was_blind_at(distance)
    # No caliper sees the flaw in a dent.
    hidden = (reports.company[own] > 0) & (run.record.tool == "caliper") & ("metal_loss" not in run.stated)
    return np.asarray(np.array([*could_see, False])[reports.family[own]] & reached & ~hidden)
