"""Distances along the line: stations such as 12+34.5, and the unit of a column that states none."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from piperel.data.listing.table import Column, Table
from piperel.data.vocabulary.spelling import tokens
from piperel.data.vocabulary.units import Unit, known_units, unit_named
from piperel.reliability.basics.arrays import Bools, Floats

_STATION = (
    r"(?i)^'?(?P<label>\pL{1,7})?\.? ?(?P<sign>-?)(?P<whole>\d{1,3}(?:,\d{3})+|\d{1,7}) ?(?:km|км)? ?\+ ?"
    r"(?P<rest>\d{1,3})(?:[.,](?P<decimals>\d*))? ?(?P<unit>ft\.?|'|m|м)?$"
)
_KILOMETRES = {"km", "kp", "k", "км", "kilometre", "kilometer", "километраж"}
_PICKETS = {"пк", "пикет", "пикетаж"}  # of 100 m
_ROUTE_UNITS = ("m", "ft", "km", "mi", "mm", "cm", "in")
_SPREAD = 1.12  # neighbouring joints differ by less, and the closest two units by far more


def with_stations(table: Table, column: Column) -> Column:
    """The column with its stations as numbers. Two digits after the plus count to 100, and three to 1,000."""
    rows = column.filled & np.isnan(column.values)
    if not rows.any():
        return column
    parts = pc.extract_regex(column.text.filter(rows), _STATION)
    rows[rows] = np.asarray(parts.is_valid())
    if not rows.any():
        return column
    label, sign, whole, rest, decimals, suffix = parts.drop_null().flatten()
    words = {*tokens(column.match.title), *tokens(" ".join(label.unique().to_pylist()))}
    stated = {unit_named(text) for text in suffix.unique().to_pylist() if text} | {column.unit} - {None}
    three_digits = pc.max(pc.utf8_length(rest)).as_py() == 3
    in_km = known_units()["km"] in stated or (bool(words & _KILOMETRES) and known_units()["ft"] not in stated)
    unit = _station_unit(table, stated, is_metric=in_km or bool(words & _PICKETS), three_digits=three_digits)
    step = 1000 if three_digits or in_km else 100
    tail = pc.binary_join_element_wise(rest, ".", decimals, "0", "").cast(pa.float64()).to_numpy()
    along = pc.replace_substring(whole, ",", "").cast(pa.float64()).to_numpy() * step + tail
    # Plain numbers among stations are in the title's unit.
    values = column.values * (column.unit.size / unit.size if column.unit and unit else 1)
    values[rows] = np.where(np.asarray(pc.equal(sign, "-")), -along, along).round(9)
    if unit is not None:
        example = f"1+{'005' if step == 1000 else '05'} is {step + 5:,} {unit.name}"
        table.findings.notes.append(f"{column.name} holds stations, in which {example}")
    return replace(column, values=values, unit=unit)


def _station_unit(table: Table, stated: set[Unit | None], *, is_metric: bool, three_digits: bool) -> Unit | None:
    metre, foot = known_units()["m"], known_units()["ft"]
    if stated:
        return foot if stated == {foot} else metre if stated <= {metre, known_units()["km"]} else None
    sizes = [
        match.unit for name in ("wall_thickness", "length", "width") for match in table.header.matches.get(name, [])
    ]
    in_inches = {unit.name in ("in", "mil", "ft") for unit in sizes if unit}
    if is_metric or (three_digits and in_inches != {True}):
        return metre
    return foot if in_inches == {True} and not three_digits else None


def unit_from_joints(table: Table, written: Floats, welds: Bools, anomaly: Bools) -> Unit | None:
    """The unit in which the distances agree with the joints' lengths, or with the distances from the upstream weld."""
    order = np.argsort(written, kind="stable")[: np.isfinite(written).sum()]
    at, welds, anomaly = written[order], welds[order], anomaly[order]
    length_mm, upstream_mm = (_millimetres(table, name)[order] for name in ("joint_length", "upstream_weld"))
    starts = welds if welds.any() else ~anomaly & (length_mm > 0)
    last_start = np.maximum.accumulate(np.where(starts, at, -np.inf))
    same_joint = np.diff(upstream_mm) > 0
    same_joint &= (np.diff(length_mm) == 0) | np.isnan(length_mm[1:])
    with np.errstate(divide="ignore", invalid="ignore"):
        evidence = (
            (length_mm[starts][:-1] / np.diff(at[starts]), 1),
            ((upstream_mm / (at - last_start))[~starts], 2),
            ((np.diff(upstream_mm) / np.diff(at))[same_joint], 3),
        )
    for sizes, fewest in evidence:
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        for unit in (known_units()[name] for name in _ROUTE_UNITS):
            agree = (np.abs(np.log(sizes / unit.size)) < np.log(_SPREAD)).sum()
            if agree >= fewest and agree > len(sizes) / 2:
                return unit
    return None


def _millimetres(table: Table, name: str) -> Floats:
    for column in map(table.column, table.best(name)[:1]):
        if column.unit is not None:
            return np.asarray(np.abs(column.values) * column.unit.size)
    return np.full(len(table), np.nan)
