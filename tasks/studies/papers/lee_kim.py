"""Lee and Kim's case study: FORM, SORM and sampling on the diagram, sweeps, and the limits for a target."""

from dataclasses import replace
from functools import partial

import numpy as np

from piperel.reliability.basics.arrays import Floats
from piperel.reliability.basics.distributions import Distribution
from piperel.reliability.corrosion.strength.burst import BurstModel
from piperel.reliability.damage.diagram import DamageModel
from piperel.reliability.decisions.targets import target_pf
from piperel.reliability.solvers.result import Result
from piperel.reliability.solvers.solve import Method
from piperel.reliability.studies.limits import Sweep, find_limit, sweep
from piperel.tasks.studies.papers.reproduction import Chart, Comparison, Reproduction, Series
from piperel.tasks.studies.papers.solved import solved

_DAMAGE = DamageModel("charpy")
_TARGET = target_pf("normal")
# Table 4: mean and CoV
_TABLE_4 = {
    "pressure_mpa": (7.0, 0.01),
    "yield_mpa": (445.9, 0.029),
    "tensile_mpa": (593.4, 0.024),
    "radius_mm": (457.2, 0.016),
    "wall_mm": (12.8, 0.023),
    "dent_mm": (2.0, 0.015),
    "gouge_mm": (2.0, 0.015),
    "length_mm": (120.0, 0.01),
}
_MODELS = {"diagram": "Diagram", "b31g": "B31G", "modified_b31g": "Modified B31G"}
# The label, the range from its safe end, and Table 6's FORM limit for each model in turn
_SWEPT = {
    "dent_mm": ("dent (mm)", (6.0, 36.0), (10.2, None, 10.2)),
    "gouge_mm": ("gouge (mm)", (6.0, 8.5), (6.3, None, None)),
    "pressure_mpa": ("pressure (MPa)", (9.0, 14.5), (9.0, 10.1, 10.5)),
    "radius_mm": ("radius (mm)", (600.0, 950.0), (610.0, 700.0, 720.0)),
    "wall_mm": ("wall (mm)", (10.0, 6.5), (11.6, 11.0, 11.0)),
}
_AS_METAL_LOSS = (8.0, 14.0)  # for B31G, the paper takes the dent as metal loss, and no gouge


def _margin(model: str, **draw: Floats) -> Floats:
    wall, diameter = draw["wall_mm"], 2 * draw["radius_mm"]
    if model == "diagram":
        diagram = _DAMAGE.diagram(diameter, draw, draw["dent_mm"], draw["length_mm"])
        capacity = diagram.failure_pressure(draw["gouge_mm"] / wall)
    else:
        burst = BurstModel(model)
        stress = burst.stress(draw["yield_mpa"], draw["tensile_mpa"])
        capacity = burst.pressure(draw["dent_mm"] / wall, draw["length_mm"], wall, diameter, stress)
    return np.asarray(capacity - draw["pressure_mpa"])


def case(model: str, method: Method, **means: float) -> Result:
    """Table 4, with some means replaced. Each variable keeps its CoV."""
    variables = {
        name: Distribution("normal", 1.0, cov).scaled(means.get(name, mean)) for name, (mean, cov) in _TABLE_4.items()
    }
    return solved(partial(_margin, model), variables | _DAMAGE.toughness_variables(), method)


def _probability(model: str, method: Method, variable: str, mean: float) -> tuple[float, bool]:
    return case(model, method, **{variable: mean}).pf, True


def _series(label: str, swept: Sweep) -> Series:
    return Series(label, swept.values, swept.pf)


def reproduce() -> Reproduction:
    comparisons = [Comparison("Diagram, FORM index at Table 4's means", None, case("diagram", "form").beta)]
    charts = []
    for variable, (label, span, printed_limits) in _SWEPT.items():
        series = []
        for (model, name), printed in zip(_MODELS.items(), printed_limits, strict=True):
            if model != "diagram" and variable == "gouge_mm":
                continue
            as_metal_loss = model != "diagram" and variable == "dent_mm"
            probability = partial(_probability, model, "form", variable)
            swept = sweep(probability, np.linspace(*(_AS_METAL_LOSS if as_metal_loss else span), 12))
            limit = find_limit(probability, swept, _TARGET)
            if limit.outcome != "found":
                raise ArithmeticError(f"{name} has no limit of {label} in the range swept")
            reason = "Table 6 does not follow from Table 4." if printed else ""
            if as_metal_loss and model == "b31g":
                reason = "The formula as printed, in which passing through the wall is no failure."
            comparisons.append(Comparison(f"{name}, limit of {label}", printed, limit.value, reason))
            series.append(_series(f"{name}, FORM", swept))
            if model == "diagram":
                second = sweep(partial(_probability, model, "sorm", variable), swept.values)
                sampled = sweep(partial(_probability, model, "auto", variable), swept.values[1::2])
                series.append(replace(_series("Diagram, SORM", second), style="dashed"))
                series.append(replace(_series("Diagram, sampled", sampled), style="points"))
        name, title = variable.partition("_")[0], f"By {label.partition(' ')[0]} (Figs. 7 and 8)"
        level = ("Target", _TARGET)
        charts.append(Chart(name, title, f"Mean {label}", "Probability of failure", tuple(series), level, 1e-10))
    setting = (
        "Table 4, with one mean changed at a time; limits are for a probability of 1e-4, by FORM. Table 6 cannot "
        "follow from those inputs: its B31G row lets the radius grow by 53% but the wall shrink by only 14%, though "
        "both act through hoop stress."
    )
    return Reproduction("Lee and Kim: the failure assessment diagram", setting, tuple(comparisons), tuple(charts))
