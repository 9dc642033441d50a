"""Depths: of metal loss as a share of the wall, and of dents as a share of the diameter."""

from dataclasses import dataclass

import numpy as np

from piperel.data.listing.cells.measures import checked, settle_unit
from piperel.data.listing.cells.tolerance import settle_tolerance
from piperel.data.listing.table import Column, Table
from piperel.data.listing.words.events import LOSSES, Events
from piperel.data.tables.numbers import parse_numbers
from piperel.data.vocabulary.units import Unit, known_units
from piperel.data.wording import quoted
from piperel.reliability.basics.arrays import Bools, Floats, Values

_DEEPEST_DENT_PCT = 50.0
_WIDEST_TOLERANCE_PCT = 50.0
_DISAGREEMENT_PCT = 5.0  # of the wall: more than rounding, or a local wall, explains


@dataclass(frozen=True)
class Depths:
    loss_pct: Floats
    low_pct: Floats  # the bottom of a band, whose top is `loss_pct`
    dent_pct: Floats
    tolerance_pct: Floats
    given: Bools  # the row has something for a depth, right or wrong
    as_length: dict[str, Bools]  # by "depth", "remaining_wall" and "dent_depth": the rows that give it in mm or inches


def read_depths(table: Table, events: Events, wall_mm: Floats, diameter_mm: float) -> Depths:
    dent = np.full(len(table), np.nan)
    as_length = {name: table.none() for name in ("depth", "remaining_wall", "dent_depth")}
    for column in _shares_first(table, "dent_depth"):
        rows = np.isnan(dent) & column.filled
        if rows.any():
            values = _percent(table, column, unit := _small_share_unit(table, column, 0.1), diameter_mm)
            as_length["dent_depth"] |= rows & _are_lengths(column, unit)
            limits = (0, _DEEPEST_DENT_PCT)
            dent[rows] = checked(table, column, values, rows & events.flaw, limits, "% of the diameter")[rows]
    loss, low, given = _read_loss(table, events, wall_mm, dent, diameter_mm, as_length)
    tolerance = np.full(len(table), np.nan)
    for column in _shares_first(table, "depth_tolerance")[:1]:
        values = np.abs(_percent(table, column, _small_share_unit(table, column, 0.5), wall_mm))
        rows = events.are("metal_loss", "gouge")
        tolerance = checked(table, column, values, rows, (0, _WIDEST_TOLERANCE_PCT), "% of the wall")
        table.findings.note(rows & (tolerance == 0), "a depth tolerance of zero is taken as not given")
        tolerance[tolerance == 0] = np.nan
    tolerance = settle_tolerance(
        table, tolerance, np.isfinite(loss) & events.are("metal_loss", "gouge", "dent"), wall_mm
    )
    return Depths(loss, _with_lower_bounds(table, low, loss, wall_mm), dent, tolerance, given, as_length)


def _read_loss(
    table: Table, events: Events, wall_mm: Floats, dent: Floats, diameter_mm: float, as_length: dict[str, Bools]
) -> tuple[Floats, Floats, Bools]:
    """Wall loss from the best column that each row fills, the bottoms of bands, and the rows that give a depth.

    A dent's own depth in such a column goes into `dent`, and the rows that give a length into `as_length`.
    """
    (loss, low), given = np.full((2, len(table)), np.nan), table.none()
    through_wall = events.are("metal_loss", "gouge")
    dented = events.are("dent") | (events.means("distortion") & events.are("other"))
    for column in _shares_first(table, "depth") + _shares_first(table, "remaining_wall"):
        rows = column.filled & ~given
        is_remaining = column.match.field == "remaining_wall"
        if given.any() and not (rows & events.anomaly).any():
            if not is_remaining:
                _cross_check(table, column, loss, events.are("metal_loss"), wall_mm)
            continue
        losses = through_wall if (through_wall & column.filled).any() else events.are("crack")
        unit = _loss_unit(table, column, losses, dented, wall_mm)
        values, bottom = _banded(table, column, unit, wall_mm, events)
        of_dent = table.none()
        if is_remaining:
            values, rows = (100 - values).round(9), rows & ~dented & events.anomaly
        elif not table.header.is_own_output:
            as_dent = _percent(table, column, unit, diameter_mm)
            holds_loss = events.mention(*LOSSES) & ("dent_depth" in table or (unit is not None and unit.name == "%wt"))
            repeated = np.isclose(as_dent, dent, atol=0.05)
            of_dent = rows & dented & (repeated | (np.isnan(dent) & ~holds_loss))
            if of_dent.any():
                limits = (0, _DEEPEST_DENT_PCT)
                dent[of_dent] = checked(table, column, as_dent, of_dent, limits, "% of the diameter")[of_dent]
                table.findings.note(of_dent, f"{column.name} of a dent is taken as a share of the diameter")
        given |= rows
        rows &= ~of_dent
        as_length["dent_depth"] |= of_dent & _are_lengths(column, unit)
        as_length["remaining_wall" if is_remaining else "depth"] |= rows & _are_lengths(column, unit)
        if rows.any():
            loss[rows] = checked(table, column, values, rows & events.flaw, (0, 100), "% of the wall")[rows]
            low[rows] = np.where(np.isfinite(loss), bottom, np.nan)[rows]
        below = rows & column.below & ~events.are("crack")
        table.findings.warn(below, "a depth given as below a bound is taken at that bound", column.text)
    return loss, low, given


def _banded(table: Table, column: Column, unit: Unit | None, wall_mm: Floats, events: Events) -> tuple[Floats, Floats]:
    """Each cell's depth in %, which is the top of a band, and the band's bottom. No band goes past the wall."""
    top, low = _percent(table, column, unit, wall_mm), np.where(column.below, 0.0, np.nan)
    if (bands := table.bands(column.match)) is None:
        return top, low
    written = parse_numbers(bands.low, table.blanks).as_decimals
    with np.errstate(divide="ignore", invalid="ignore"):
        low = np.where(np.isnan(written), low, (top * written / column.values).round(9))
    banded, is_loss = np.isfinite(written), ~events.are("crack") & events.flaw
    top = np.where(banded & (low <= 100), np.where(bands.is_open, 100, np.minimum(top, 100)), top)
    mend = "correct the cell"
    table.findings.reject(
        banded & events.flaw & (written > column.values), "a band of depths runs backwards", mend, column.text
    )
    table.findings.warn(banded & is_loss & ~bands.is_open, "a depth given as a band is taken at its top", column.text)
    table.findings.warn(
        bands.is_open & events.flaw,
        "a depth given as above a bound may reach through the wall, and is taken to",
        column.text,
    )
    return top, low


def _with_lower_bounds(table: Table, low_pct: Floats, loss_pct: Floats, wall_mm: Floats) -> Floats:
    """The bottoms of bands that have a column of their own."""
    for column in map(table.column, table.best("depth_low")[:1]):
        if column.unit is not None and column.filled.any():
            listed = _percent(table, column, settle_unit(table, column, None, ""), wall_mm)
            low_pct = np.where(np.isnan(low_pct) & (listed >= 0) & (listed <= loss_pct), listed, low_pct)
    return low_pct


def _cross_check(table: Table, column: Column, loss_pct: Floats, rows: Bools, wall_mm: Floats) -> None:
    if column.unit is None:
        return
    beyond = _percent(table, column, column.unit, wall_mm) - loss_pct
    deeper, fault = (
        rows & (beyond > _DISAGREEMENT_PCT),
        f"{column.name} is not used, and disagrees with the depth that is",
    )
    mend = "choose with depth under [listing.columns]"
    table.findings.doubt(f"the column {quoted(column.match.title)}", f"{fault} ({mend})", deeper, column.text)
    if not _is_share(column.unit):
        table.findings.warn(rows & (beyond < -_DISAGREEMENT_PCT), fault, column.text)


def _shares_first(table: Table, name: str) -> list[Column]:
    columns = [table.column(match) for match in table.best(name)]
    return sorted(columns, key=lambda column: (column.unit is None, not _is_share(column.unit)))


def _is_share(unit: Unit | None) -> bool:
    return unit is not None and unit.dimension == "share"


def _are_lengths(column: Column, unit: Unit | None) -> Bools:
    if column.lengths_mm is not None:
        return np.isfinite(column.lengths_mm)
    return column.filled & (unit is not None and not _is_share(unit))


def _percent(table: Table, column: Column, unit: Unit | None, whole_mm: Values) -> Floats:
    if unit is None:
        return np.full(len(table), np.nan)
    if column.lengths_mm is not None:
        return np.where(np.isnan(column.lengths_mm), column.values, (column.lengths_mm / whole_mm * 100).round(9))
    if _is_share(unit) and unit.size == 1:
        return column.values
    with np.errstate(over="ignore"):
        if _is_share(unit):
            return np.where(column.signed, column.values, column.values * unit.size).round(9)
        return (column.values * unit.size / whole_mm * 100).round(9)


def _may_be_fractions(column: Column) -> bool:
    return _is_share(column.unit) and not column.unit_is_set and column.unit != known_units()["fraction"]


def _small_share_unit(table: Table, column: Column, fractions_below: float) -> Unit | None:
    either = column.match.share_or_length
    unit = settle_unit(table, column, either and either[0], "its title, which also allows a length")
    if either and not column.unit_is_set and (column.filled & ~column.signed).any():
        table.findings.warnings.append(
            f"{column.name} is taken to be in %; if not, give its unit under [listing.units]"
        )
    written = np.abs(column.values[~column.signed & np.isfinite(column.values) & (column.values != 0)])
    if _may_be_fractions(column) and not table.header.is_features and len(written) and written.max() < fractions_below:
        return _as_fractions(table, column)
    return unit


def _loss_unit(table: Table, column: Column, losses: Bools, dented: Bools, wall_mm: Floats) -> Unit | None:
    plain = (column.values > 0) & ~column.signed
    written = column.values[plain & losses]
    inferred = None
    if column.match.field == "depth" and len(written):
        if (column.values > wall_mm)[plain & losses].mean() > 0.5 and np.median(written) <= 100:
            inferred = known_units()["percent"]
        elif column.match.title.lower().replace(" ", "") in ("d/t", "d/wt"):
            inferred = known_units()["fraction"]
    unit = settle_unit(table, column, inferred, "its values")
    if not _may_be_fractions(column) or table.header.is_own_output:
        return unit
    mend = 'put depth = "%" or depth = "fraction" under [listing.units]'
    # By the majority, so that one stray 45 among fractions is an error and does not turn the rest into 0.3%.
    if len(written) and (written <= 1).mean() >= 0.5 and not table.header.is_features:
        if (written >= 1).all():
            table.findings.faults.append(f"{column.name} holds 1, which could be 1% or the whole wall; {mend}")
        return _as_fractions(table, column)
    if not len(written) and (plain & dented).any() and column.values[plain & dented].max() < 0.1:
        return _as_fractions(table, column)
    shallow = plain & losses & (column.values < 1)
    if table.hides_percent_signs:
        mend = "write the depth as a plain number of percent, or save the workbook as xlsx"
        table.findings.reject(shallow, f"{column.name} is below 1, and may be formatted as percent", mend, column.text)
    fault = f"depths below 1 are read as percent (if they are fractions, {mend})"
    table.findings.doubt("depths below 1", fault, shallow, column.text)
    return unit


def _as_fractions(table: Table, column: Column) -> Unit:
    table.findings.notes.append(
        f"{column.name} is titled % but holds fractions, so 0.25 is read as 25%; "
        f'if not, put {column.match.field} = "%" under [listing.units]'
    )
    return known_units()["fraction"]
