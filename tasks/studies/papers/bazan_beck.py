"""Bazán and Beck's X42 example: corrosion and mechanical damage, for one defect and per km."""

import numpy as np

from piperel.reliability.basics.arrays import Floats, Values
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.basics.probability import pf_of
from piperel.reliability.corrosion.growth_laws import LinearGrowth
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.corrosion.strength.burst import BurstModel, dnv
from piperel.reliability.damage.diagram import DamageModel, limiting_sr
from piperel.reliability.damage.hits import failure_given_hit, hit_variables
from piperel.reliability.damage.sampling import pipe_variables
from piperel.reliability.solvers.solve import Method
from piperel.reliability.system.background import mechanical_hazard_per_km, new_corrosion_hazard_per_km, new_defect_pf
from piperel.tasks.studies.papers.reproduction import Chart, Comparison, Reproduction, Series
from piperel.tasks.studies.papers.solved import solved

PIPE = (6.4, 290.0, 414.0)  # wall, SMYS and SMTS
LENGTH_MM = Distribution("normal", 25.0, 19.5)
LINE = LineModel(
    diameter_mm=406.4,
    maop_mpa=6.5,
    burst=BurstModel("dnv"),
    leak_depth=1.0,
    years=30,
    pressure=Distribution("gumbel", 1.05, 1.05 * 0.03),
    wall=Distribution("normal", 1.0, 0.03),
    yield_strength=Distribution("lognormal", 1.08, 1.08 * 0.04),
    tensile_strength=Distribution("normal", 1.09, 1.09 * 0.03),
    model_error=Distribution("normal", 1.05, 0.105),
    depth_error=Distribution.constant(0.0),
    length_error_mm=Distribution.constant(0.0),
    growth=LinearGrowth(Distribution("lognormal", 0.15, 0.075)),
)
_DAMAGE = DamageModel()
_EVENTS_PER_KM_YEAR = 5e-5


def corrosion(year: int, method: Method) -> float:
    """Eqs. 10 to 13. Reaching the wall is failure: beyond it eq. 13 has a pole, and turns positive again."""

    def margin(**draw: Floats) -> Floats:
        wall, depth = draw["wall_mm"], draw["depth_mm"] / draw["wall_mm"]
        burst = dnv(np.minimum(depth, 1.0), draw["length_mm"], wall, LINE.diameter_mm, draw["tensile_mpa"])
        return np.asarray(draw["model_error"] * burst - draw["pressure_mpa"])

    defect = {"depth_mm": LINE.growth.added_depth_mm(year), "length_mm": LENGTH_MM, "model_error": LINE.model_error}
    return solved(margin, pipe_variables(LINE, *PIPE) | defect, method).pf


def _point_after_hit(draw: dict[str, Values]) -> tuple[Floats, Floats]:
    diagram = _DAMAGE.diagram_after_hit(LINE.diameter_mm, draw)
    return diagram.point(draw["gouge_mm"] / diagram.wall_mm, draw["pressure_mpa"])


def given_hit(method: Method, *, collapse_is_safe: bool = False) -> float:
    def margin(**draw: Floats) -> Floats:
        sr, kr = _point_after_hit(dict(draw))
        value = np.log(limiting_sr(sr / np.maximum(kr, 1e-100)) / sr)
        return np.where(sr >= 1, 1.0, value) if collapse_is_safe else value

    return solved(margin, hit_variables(LINE, _DAMAGE, *PIPE) | {"gouge_mm": _DAMAGE.gouge_depth_mm}, method).pf


def reproduce() -> Reproduction:
    years = np.arange(LINE.years + 1.0)
    by_age = new_defect_pf(LINE, LENGTH_MM, *PIPE)
    form = {year: corrosion(year, "form") for year in (0, 3, 5, 8, 11, 13, 16, 20, 25, 30)}
    hit = failure_given_hit(LINE, _DAMAGE, *PIPE, np.ones(1))
    mechanical = pf_of(mechanical_hazard_per_km(_EVENTS_PER_KM_YEAR, hit, LINE.years)[0])
    corroding = pf_of(new_corrosion_hazard_per_km(_EVENTS_PER_KM_YEAR, by_age))
    comparisons = (
        Comparison("Corrosion, 11 years", 1.45e-3, by_age[11], "The paper's 100,000 samples leave 8% of noise."),
        Comparison("Corrosion, 13 years", 4.03e-3, by_age[13]),
        *(Comparison(f"Corrosion, {year} years", None, by_age[year]) for year in (0, 5, 20, 30)),
        Comparison(
            "Corrosion, FORM, 11 years",
            1.05e-7,
            form[11],
            "The paper's search stopped at a design point of low model error. One of fast growth lies nearer.",
        ),
        Comparison(
            "Corrosion, FORM, 13 years", 3.45e-3, form[13], "The cause is not known; the indices differ by 0.03."
        ),
        Comparison("Given a hit, FORM", 0.134, given_hit("form")),
        Comparison(
            "Given a hit",
            0.1,
            hit[0],
            "Eq. 4 is undefined at plastic collapse, which is failure. Counting it as safe gives the next row.",
        ),
        Comparison("Given a hit, collapse counted as safe", 0.1, given_hit("monte_carlo", collapse_is_safe=True)),
        Comparison("Per km at 30 years, mechanical", None, mechanical[-1]),
        Comparison("Per km at 30 years, corrosion", None, corroding[-1]),
    )
    corrosion_series = (
        Series("Quadrature", years, by_age),
        Series("FORM", np.array(list(form), dtype=float), np.array(list(form.values())), "dashed"),
        Series("Printed, Monte Carlo", np.array([11.0, 13.0]), np.array([1.45e-3, 4.03e-3]), "points"),
        Series("Printed, FORM", np.array([11.0, 13.0]), np.array([1.05e-7, 3.45e-3]), "points"),
    )
    per_km = (Series("Mechanical damage", years[1:], mechanical[1:]), Series("Corrosion", years[1:], corroding[1:]))
    y_label = "Probability of failure"
    charts = (
        _load_paths(),
        Chart("corrosion", "One corrosion defect (section 4.2)", "Years", y_label, corrosion_series, log_floor=1e-8),
        Chart("per-km", "Per km (Fig. 8)", "Years", y_label, per_km, log_floor=1e-10),
    )
    setting = "X42 pipe of 406.4 by 6.4 mm at 6.5 MPa. In eq. 14 the fourth root is taken outside the square root."
    return Reproduction("Bazán and Beck: corrosion and mechanical damage per km", setting, comparisons, charts)


def _load_paths() -> Chart:
    nominal: dict[str, Values] = {
        "pressure_mpa": LINE.maop_mpa,
        "wall_mm": PIPE[0],
        "yield_mpa": PIPE[1],
        "toughness_mpa_sqrt_m": 100.0,
        "length_mm": 183.6,
        "gouge_mm": 0.73,
        "force_kn": 55.0,
    }
    paths = {
        "Gouge, 0 to 2 mm": {"gouge_mm": np.linspace(0, 2, 80)},
        "Force, 0 to 110 kN": {"force_kn": np.linspace(0, 110, 80)},
        "Pressure, 0 to 9 MPa": {"pressure_mpa": np.linspace(0, 9, 80)},
    }
    slopes = np.geomspace(0.01, 100, 200)
    series = (
        Series("Failure curve", limiting_sr(slopes), limiting_sr(slopes) / slopes),
        *(Series(label, *_point_after_hit({**nominal, **path}), "dashed") for label, path in paths.items()),
        Series("Nominal point", *_point_after_hit(nominal), "points"),
    )
    return Chart("diagram", "Load paths on the diagram (Fig. 3)", "Sr", "Kr", series)
