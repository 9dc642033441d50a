"""The distributions used, and whether each was measured on this line, stated in the settings, or assumed."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from pydantic import BaseModel

from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.growth_laws import LinearGrowth
from piperel.reliability.corrosion.metal_loss import TOLERANCE_IN_DEVIATIONS
from piperel.tasks.report.columns import Table, text_table
from piperel.tasks.report.result import Result, floats
from piperel.tasks.report.units import Unit

Row = tuple[str, ...]
_FACTOR, _OF_WALL, _OF_DIAMETER = Unit("× nominal", 3), Unit("% of wall", 1, 0.01), Unit("% of diameter", 2, 0.01)
_EXPONENT = Unit("exponent", 3)
_RATES = {
    "matched": ("matched in an earlier run", "measured between runs"),
    "neighbourhood": ("with no match", "measured on their neighbours"),
    "age": ("with one run", "inferred from depth and the line's age"),
}
_SIZING = {
    "digs": "inferred, with a scatter measured by digs",
    "runs": "inferred, with a scatter measured between runs",
}


def distributions(result: Result, burst_model: str) -> Table:
    settings, line = result.settings, result.settings.line_model()
    stated = partial(_basis, settings.uncertainty)
    rows = [
        _row("Pressure", line.pressure, Unit("× MAOP", 3), stated("pressure")),
        _row("Wall thickness", line.wall, _FACTOR, stated("wall_thickness")),
        _row("Yield strength", line.yield_strength, _FACTOR, stated("yield_strength")),
        _row("Tensile strength", line.tensile_strength, _FACTOR, stated("tensile_strength")),
        *_model_error(result, burst_model),
        *_depths(result),
        _row("Length error", line.length_error_mm, result.units.wall, stated("length_error_mm")),
        *_growth(result),
        *_background(result),
        *_cracks(result),
    ]
    headings = ("Variable", "Distribution", "Mean", "Standard deviation", "Unit", "Basis")
    return text_table("Distributions used", headings, rows)


def _basis(table: BaseModel, key: str) -> str:
    """A result keeps its settings with the defaults filled in, so a stated default reads as assumed."""
    return "assumed" if getattr(table, key) == getattr(type(table)(), key) else "stated"


def _defects(which: Bools) -> str:
    return f"{which.sum():,} defect{'s' * int(which.sum() != 1)}"


def _number(value: float, unit: Unit) -> str:
    return f"{float(f'{value / unit.size:.4g}'):,.10g}"


def _row(name: str, variable: Distribution, unit: Unit, basis: str) -> Row:
    family = "constant" if variable.is_constant else variable.family
    return name, family, _number(variable.mean, unit), _number(variable.sd, unit), unit.symbol, basis


def _span(values: Floats, unit: Unit) -> str:
    values = values[np.isfinite(values)]
    ends = (f"{float(f'{end / unit.size:.2g}'):g}" for end in (values.min(), values.max())) if len(values) else "–"
    return " to ".join(dict.fromkeys(ends))


def _model_error(result: Result, burst_model: str) -> Iterator[Row]:
    line, factor, fitted = result.settings.line_model(), Unit("× burst pressure", 3), "fitted to published burst tests"
    if line.defect_error is None:
        yield _row("Model error (from the settings)", line.model_error, factor, "stated")
        return
    yield _row(f"Model error of sound pipe, X0 ({burst_model})", line.model_error, factor, fitted)
    yield _row("Model error of a defect known as a box, Xd", line.defect_error, _EXPONENT, fitted)
    if line.profile_error and (floats(result.defects["profile_share"]) > 0).any():
        yield _row("Model error of a defect whose profile is known, Xd", line.profile_error, _EXPONENT, fitted)


def _depths(result: Result) -> Iterator[Row]:
    defects, sizing = result.defects, result.table("sizing")
    sd, tolerance = floats(defects["true_depth_sd_pct"]), floats(defects["depth_tolerance_pct"])
    wall_loss = result.assessed & ~result.having("kind", "crack")
    inferred, listed = wall_loss & np.isfinite(sd), wall_loss & np.isnan(sd) & np.isfinite(tolerance)
    percent = Unit("% of wall", 1)
    if inferred.any():
        source = sizing.sort_values("inspection_date")["measured_by"].iloc[-1] if len(sizing) else ""
        basis = _SIZING.get(source, "inferred from this run's depths, with at most the claimed scatter")
        name = f"True depth of {_defects(inferred)}"
        yield name, "normal", "each its own", _span(sd[inferred], percent), percent.symbol, basis
    error = result.settings.line_model().depth_error
    if listed.any():
        name, spread = f"Depth error of {_defects(listed)}", tolerance[listed] / TOLERANCE_IN_DEVIATIONS
        mean = _number(error.mean, _OF_WALL)
        yield name, error.family, mean, _span(spread, percent), percent.symbol, "stated by the listing's tolerance"
    if (others := wall_loss & ~inferred & ~listed).any():
        basis = _basis(result.settings.uncertainty, "depth_error")
        yield _row(f"Depth error of {_defects(others)}", error, _OF_WALL, basis)


def _growth(result: Result) -> Iterator[Row]:
    settings, units, defects = result.settings, result.units, result.defects
    mean, cov = floats(defects["growth_mean_mm_per_year"]), floats(defects["growth_cov"])
    for source, (which, basis) in _RATES.items():
        if (rows := result.assessed & result.having("growth_source", source)).any():
            family = " or ".join(sorted(defects["growth_family"][rows].astype(object).fillna("lognormal").unique()))
            spans = (_span(values[rows], units.rate) for values in (mean, mean * cov))
            yield f"Depth growth of {_defects(rows)} {which}", family, *spans, units.rate.symbol, basis
    law = settings.growth_law()
    if isinstance(law, LinearGrowth):
        basis = _basis(settings.uncertainty, "depth_growth_mm_per_year")
        yield _row("Depth growth, where not measured", law.rate_mm_per_year, units.rate, basis)
    else:
        shape = f"mean as years^{settings.growth.power_exponent:g}, deviation as years"
        basis = _basis(settings.growth, "power_coefficient_mm")
        yield _row(f"First year's depth growth, where not measured ({shape})", law.added_depth_mm(1), units.wall, basis)


def _background(result: Result) -> Iterator[Row]:
    units, new, table = result.units, result.settings.new_corrosion, result.settings.mechanical_damage
    yield _row("Length of new corrosion", new.length_mm.distribution(), units.wall, _basis(new, "length_mm"))
    names = {
        "force_kn": ("Force of a hit", units.force),
        "gouge_depth_mm": ("Gouge depth of a hit", units.wall),
        "gouge_length_mm": ("Gouge length of a hit", units.wall),
        "dent_error": ("Dent depth error", _OF_DIAMETER),
        "toughness_mpa_sqrt_m": ("Fracture toughness", units.toughness),
        "charpy_energy_j": ("Charpy energy", units.energy),
        "charpy_reference_j": ("Reference Charpy energy", units.energy),
        "charpy_area_mm2": ("Charpy specimen area", Unit(f"{units.wall.symbol}²", 3, units.wall.size**2)),
        "elastic_modulus_mpa": ("Elastic modulus", units.pressure),
    }
    used, default = (
        {key: getattr(model, key) for key in list(names)[:4]} | model.toughness_variables()
        for model in (table.model(), type(table)(toughness=table.toughness).model())
    )
    for key, variable in used.items():
        yield _row(names[key][0], variable, names[key][1], "assumed" if variable == default[key] else "stated")


def _cracks(result: Result) -> Iterator[Row]:
    if not (result.assessed & result.having("kind", "crack")).any():
        return
    units, table = result.units, result.settings.cracks
    names = {
        "charpy_energy_j": ("Charpy energy of the body, for cracks", units.energy),
        "seam_charpy_energy_j": ("Charpy energy of the seam", units.energy),
        "depth_error_mm": ("Crack depth error, where the listing gives none", units.wall),
        "length_error_mm": ("Crack length error", units.wall),
        "sound_pipe_error": ("Model error of sound pipe, for cracks", Unit("× burst pressure", 3)),
        "loss_error": ("Model error of a crack", _EXPONENT),
        "paris_coefficient": (f"Paris coefficient, for an exponent of {table.paris_exponent:g}", Unit("metric", 0)),
        "scc_growth_mm_per_year": ("Stress corrosion", units.rate),
    }
    model = table.model()
    for key, (name, unit) in names.items():
        if (variable := getattr(model, key)) is not None:
            yield _row(name, variable, unit, _basis(table, key))
