"""Tying the settings' distances to the pipe: those of sections, the hydrotest and the pressure stations.

Settings give distances by one run's odometer, and a later tool may start elsewhere or run the other way.
"""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from piperel.data.defects.sections import Sectioned, apply_sections, strictest
from piperel.data.errors import InputError
from piperel.data.frames import numbers_in
from piperel.data.inputs.sections import sections_of
from piperel.data.settings import Settings
from piperel.data.store import LineStore
from piperel.data.store.records import Record, ResultRecord
from piperel.data.wording import some
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.corrosion.repeat_runs.survey import DRIFT
from piperel.tasks.register.pipe.overlay import OWN_ODOMETER, Overlay
from piperel.tasks.register.runs import LineRuns, StoredRun

_SAME_PLACE_M, _OTHER_START_M = 1.0, 100.0
_MEND = "put reference_run = DATE under [line], with the date of the run whose odometer they follow"


@dataclass(frozen=True)
class Stretches:
    """`settings` has the base run's distances. So do `others`, each a reading that cannot be ruled out."""

    settings: Settings
    others: tuple[Settings, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    doubt: str = ""  # the warning to give if the readings differ for any row

    def apply(self, features: pd.DataFrame) -> Sectioned:
        """Each row takes the worst that any reading gives it."""
        first = apply_sections(features, self.settings)
        worst = strictest(first.features, *(apply_sections(features, other).features for other in self.others))
        differs = bool(self.others) and not worst.equals(first.features)
        return Sectioned(worst, [*self.notes, *first.notes], [*self.warnings, *[self.doubt] * differs, *first.warnings])

    def hydrotested(self, features: pd.DataFrame, laid_on: Floats) -> Bools:
        """Whether each row's pipe was in the test by every reading. `laid_on` is the day that new pipe was put in."""
        start, tested = numbers_in(features, "distance_m"), np.ones(len(features), dtype=bool)
        for test in (settings.cracks.hydrotest for settings in (self.settings, *self.others)):
            if test is None:
                return ~tested
            before, beyond = (np.nan if end is None else end for end in (test.start_m, test.end_m))
            tested &= ~(start < before) & ~(start > beyond) & (laid_on <= test.date.toordinal())
        return tested


@dataclass(frozen=True)
class _Use:
    """A stored run whose settings had some of the same distances."""

    run: StoredRun
    stored_on: dt.date
    has_all: bool
    was_assessed: bool


def tie_to_pipe(runs: LineRuns) -> Stretches:
    settings = runs.stored.settings
    distances = _distances(settings)
    if settings.line.reference_run and (distances or settings.fatigue.pressure_history):
        return _from_stated_run(settings.line.reference_run, runs)
    if not distances:
        return Stretches(settings, warnings=_direction_in_doubt(runs))
    # Distances cannot have been measured by a run that was made after they were first stored.
    uses = list(_uses(distances, runs))
    written_by = min((use.stored_on for use in uses if use.has_all), default=dt.date.max)
    possible = {use.run for use in uses} | {runs.base}
    candidates = [run for run in runs.all if run in possible and run.date <= written_by] or [runs.base]
    *others, chosen = candidates
    edges = np.array([edge for pair in distances for edge in pair if edge is not None])
    for replaced in _replaced_runs(distances, runs):
        _differ(edges, chosen, replaced, runs, was_assessed=False)
    assessed = {use.run for use in uses if use.was_assessed}
    doubted = [other for other in others if _differ(edges, chosen, other, runs, other in assessed)]
    doubt = (
        f"The settings do not say which run their distances refer to, and the run of {chosen.date} measures the line a "
        f"little differently from that of {some(str(run.date) for run in doubted)}. Near the end of a section, the "
        f"stricter values are used. To settle it, {_MEND}."
    )
    followed = _followed(chosen, runs)
    readings = tuple(_moved(settings, Overlay.of(runs.base, run)) for run in doubted)
    return Stretches(followed.settings, readings, followed.notes, _direction_in_doubt(runs), doubt)


def _direction_in_doubt(runs: LineRuns) -> tuple[str, ...]:
    fatigue = runs.stored.settings.fatigue
    if not fatigue.pressure_history or fatigue.upstream_m is not None:
        return ()
    return tuple(
        f"The run of {run.date} went the other way from that of {runs.base.date}. The upstream pressure station is "
        "taken to be where the latter starts. If it is not, state upstream_at and downstream_at under [fatigue]."
        for run in runs.all
        if Overlay.of(runs.base, run).reversed
    )


def _from_stated_run(date: dt.date, runs: LineRuns) -> Stretches:
    settings, line = runs.stored.settings, runs.stored.line
    later = (
        runs.stored.get(record.id) for record in line.accepted_inspections() if record.date == date > runs.own.date
    )
    if of_date := [run for run in runs.all if run.date == date] or list(later):
        return _followed(min(of_date, key=lambda run: run.record.tool != "metal_loss"), runs)
    if runs.own.date < date <= dt.date.today():  # a line's runs are often stored oldest first
        warning = (
            f"The settings' distances refer to the run of {date}, which is not in the store yet. They are taken by "
            "this run's odometer, and may lie on the wrong pipe."
        )
        return Stretches(settings, warnings=(warning,))
    dates = some(str(run.date) for run in runs.all)
    raise InputError(f"line.reference_run is {date}, and the store has no such run; ingest it, or name one of {dates}")


def _followed(run: StoredRun, runs: LineRuns) -> Stretches:
    settings, base = runs.stored.settings, runs.base
    if run is base:
        return Stretches(settings)
    overlay = Overlay.of(base, run)
    if overlay.method == OWN_ODOMETER:
        raise InputError(
            f"the settings' distances refer to the run of {run.date}, which cannot be aligned with that of "
            f"{base.date}; give them by the odometer of the latter, and put reference_run = {base.date} under [line]"
        )
    way = ", which went the other way" if overlay.reversed else ""
    note = (
        f"The settings' distances refer to the run of {run.date}{way}. They are carried to the same pipe in this one."
    )
    return Stretches(_moved(settings, overlay), notes=(note,))


def _differ(edges_m: Floats, chosen: StoredRun, other: StoredRun, runs: LineRuns, was_assessed: bool) -> bool:
    """Whether two runs put the edges on different pipe. A difference too great to allow for is refused."""
    first, second = (Overlay.of(runs.base, run) for run in (chosen, other))
    start, end = np.nanmin(distance := numbers_in(runs.base.features, "distance_m")), np.nanmax(distance)
    places = [np.clip(overlay.to_now(edges_m), start, end) for overlay in (first, second)]
    if all(np.isin(one, (start, end)).all() and np.ptp(one) for one in places):
        return False  # the whole line, either way
    shift = np.abs(places[0] - places[1])
    if first.reversed != second.reversed:
        how = "went the other way from"
    elif was_assessed and (shift > _OTHER_START_M + DRIFT * np.abs(edges_m)).any():
        how = f"is shifted by up to {shift.max():,.0f} m against"
    else:
        return bool((shift > _SAME_PLACE_M).any())
    raise InputError(
        f"the run of {chosen.date} {how} that of {other.date}, which was stored with the same distances for its "
        f"sections, hydrotest or stations, so they would lie on different pipe; {_MEND}"
    )


def _moved(settings: Settings, overlay: Overlay) -> Settings:
    def stretch(start_m: float | None, end_m: float | None) -> dict[str, float | None]:
        ends = [
            None if end is None else round(float(overlay.to_now(np.array([end]))[0]), 3) for end in (start_m, end_m)
        ]
        return dict(zip(("start_m", "end_m"), ends[:: -1 if overlay.reversed else 1], strict=True))

    sections = (
        one.model_copy(update=stretch(one.start_m, one.end_m) | {"name": one.label}) for one in sections_of(settings)
    )
    update: dict[str, Any] = {"sections": tuple(sections)}
    if test := settings.cracks.hydrotest:
        moved = test.model_copy(update=stretch(test.start_m, test.end_m))
        update["cracks"] = settings.cracks.model_copy(update={"hydrotest": moved})
    if (fatigue := settings.fatigue).upstream_m is not None or (fatigue.pressure_history and overlay.reversed):
        ends = overlay.then.features["distance_m"].agg(["min", "max"])
        stated = ends if fatigue.upstream_m is None else [fatigue.upstream_m, fatigue.downstream_m]
        stations = overlay.to_now(np.array(stated, dtype=float)).tolist()
        update["fatigue"] = fatigue.model_copy(update=dict(zip(("upstream_m", "downstream_m"), stations, strict=True)))
    return settings.model_copy(update=update)


def _distances(settings: Settings) -> set[tuple[float | None, float | None]]:
    pairs = [(one.start_m, one.end_m) for one in (*sections_of(settings), settings.cracks.hydrotest) if one]
    return {*pairs, (settings.fatigue.upstream_m, settings.fatigue.downstream_m)} - {(None, None)}


def _uses(distances: set[tuple[float | None, float | None]], runs: LineRuns) -> Iterator[_Use]:
    line, settings = runs.stored.line, runs.stored.settings
    results = (record for record in map(line.record, line.result_ids()) if record and not record.what_if)
    for record in (*(run.record for run in runs.all), *results):
        # Distances were taken by the odometer of the last metal-loss run at the time.
        of_then = [run for run in runs.all if run.date <= record.date]
        if not any(run.date == record.date for run in of_then) or (stored := _stored_settings(record, line)) is None:
            continue
        run = next((run for run in reversed(of_then) if "metal_loss" in runs.looked[run]), of_then[-1])
        run = next((one for one in runs.all if one.date == stored.line.reference_run), run)
        # Only a result keeps the file of sections that it was made with. Any other may have held anything.
        unknown = any(one.file for one in stored.sections) and not isinstance(record, ResultRecord)
        then = _distances(
            stored.model_copy(update={"sections": [s for s in stored.sections if not (s.file and unknown)]})
        )
        if then & distances or (
            unknown and any(one.file for one in settings.sections) and _is_only_ingested(record, line)
        ):
            yield _Use(run, record.created_at.date(), then >= distances, isinstance(record, ResultRecord))


def _replaced_runs(distances: set[tuple[float | None, float | None]], runs: LineRuns) -> set[StoredRun]:
    """Those that were assessed with some of these distances, and have since been corrected or withdrawn."""
    line, standing, replaced = runs.stored.line, {run.record.rows_sha256 for run in runs.all}, set()
    for record in filter(None, map(line.record, line.result_ids())):
        run = line.inspection(record.inspection)
        if run and run.rows_sha256 not in standing and run.tool == runs.base.record.tool and run.date <= runs.own.date:
            stored = _stored_settings(record, line)
            if stored and not stored.line.reference_run and _distances(stored) & distances:
                replaced.add(runs.stored.get(run.id))
    return replaced


def _is_only_ingested(record: Record, line: LineStore) -> bool:
    return all(entry.listing.date != str(record.date) for entry in line.log.entries("results"))


def _stored_settings(record: Record, line: LineStore) -> Settings | None:
    """With the archived copy of each file of sections, where the record has one."""
    files = record.input_files if isinstance(record, ResultRecord) else {}
    sections = [
        one | {"file": line.store.source(files[one["file"]], one["file"])} if one.get("file") in files else one
        for one in record.settings.get("sections", ())
    ]
    try:
        return Settings.model_validate(record.settings | {"sections": sections})
    except ValidationError:
        return None
