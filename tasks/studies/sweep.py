"""One defect's probability along one variable, and that variable's limit for a target."""

from functools import cache

import numpy as np

from piperel.reliability.basics.probability import reliability_index
from piperel.reliability.studies.defect_study import INDEX_RANGE, DefectCase, Variable
from piperel.reliability.studies.limits import Limit, find_limit, sweep
from piperel.tasks.studies.papers.reproduction import Chart, Series
from piperel.tasks.studies.study import Row, Section, Study, shown
from piperel.tasks.studies.sweep_request import SweepRequest, unit_of

_PF = "Probability of failure"
_UNCONVERGED = "Rows marked NO did not converge and are not to be trusted. Try method = auto in the settings."
_FUNCTION_POINTS = 33


def sweep_study(request: SweepRequest) -> Study:
    sections = _over_years(request) if request.vary == "year" else (_along(request, request.vary),)
    return Study("sweep", f"One defect, by {request.vary}", sections)


def _along(request: SweepRequest, variable: Variable) -> Section:
    case, unit = request.case, unit_of(variable)

    @cache
    def probability(value: float) -> tuple[float, bool]:
        return case.with_value(variable, value).probability()

    swept = sweep(probability, request.values)
    limit = find_limit(probability, swept, request.target)
    label = f"{variable.capitalize()} ({unit})"
    rows = tuple(
        {label: value} | _result(pf, converged)
        for value, pf, converged in zip(swept.values.tolist(), swept.pf.tolist(), swept.converged.tolist(), strict=True)
    )
    series = [Series(f"By year {case.line.years}", swept.values, swept.pf)]
    if limit.outcome == "found":
        series.append(Series("Limit", np.array([limit.value]), np.array([request.target]), "points"))
    if not swept.converged.all():
        series.append(Series("Not converged", swept.values[~swept.converged], swept.pf[~swept.converged], "points"))
    notes = [_verdict(limit, variable, request), _describe(case, variable)] + [_UNCONVERGED] * (
        not swept.converged.all()
    )
    chart = _chart(label, series, request.target)
    return Section("sweep", f"{_PF} by year {case.line.years}", tuple(notes), rows, (chart,))


def _over_years(request: SweepRequest) -> tuple[Section, ...]:
    case, years = request.case, request.values
    curves = case.curves()
    pf, converged = curves.pf[0], curves.converged[0]
    function, function_converged = case.reliability_function(_FUNCTION_POINTS)
    depths = [case.depth_in(int(year)) for year in years]
    estimates = {
        "Integral over depth": np.array([function.integral(reached) for reached in depths]),
        "Two-point estimate": np.array([function.two_point_estimate(reached) for reached in depths]),
    }
    rows = tuple(
        {"Year": year}
        | _result(float(pf[year]), bool(converged[year]))
        | {name: float(values[year]) for name, values in estimates.items()}
        for year in range(len(years))
    )
    within = int(np.sum(pf <= request.target)) - 1
    verdict = f"The target of {shown(request.target)} is " + (
        f"met up to year {within}" if within >= 0 else "missed today"
    )
    notes = [
        verdict + (", the last one computed." if within == len(years) - 1 else "."),
        _describe(case, None),
        "The last two columns come from the reliability function below. The two-point estimate can be far too low.",
    ] + [_UNCONVERGED] * (not converged.all())
    series = [Series(_PF, years, pf), *(Series(name, years, values, "dashed") for name, values in estimates.items())]
    by_year = Section("sweep", f"{_PF}, cumulative", tuple(notes), rows, (_chart("Year", series, request.target),))

    label = "True depth (% of the wall)"
    function_rows: tuple[Row, ...] = tuple(
        {label: 100 * float(depth), "Index": float(beta), "Converged": bool(trusted)}
        for depth, beta, trusted in zip(function.depths, function.beta, function_converged, strict=True)
    )
    origin = f"Failure is more likely than not from a depth of {function.depth_at(0.0):.1%} of the wall."
    line = (Series("Reliability function", 100 * function.depths, function.beta),)
    chart = Chart("chart", "Given the true depth", label, "Reliability index", line, ("Even odds", 0.0))
    held = "The index is held between {:g} and {:g}.".format(*INDEX_RANGE)
    notes = [origin, held] + [_UNCONVERGED] * (not function_converged.all())
    return by_year, Section("reliability-function", "Reliability function", tuple(notes), function_rows, (chart,))


def _result(pf: float, converged: bool) -> Row:
    return {"Probability": pf, "Index": float(reliability_index(np.asarray(pf))), "Converged": converged}


def _chart(label: str, series: list[Series], target: float) -> Chart:
    return Chart("chart", "One defect", label, _PF, tuple(series), ("Target", target), target * 1e-6)


def _verdict(limit: Limit, variable: Variable, request: SweepRequest) -> str:
    target, value = f"the target of {shown(request.target)}", f"{limit.value:.4g} {unit_of(variable)}"
    if variable == "depth":
        value += f" ({limit.value / request.case.wall_mm:.1%} of the wall)"
    verdict = {
        "found": f"The limit for {target} is a {variable} of at {'least' if variable == 'wall' else 'most'} {value}.",
        "met_throughout": f"No limit in this range: {target} is met as far as a {variable} of {value}.",
        "missed_from_the_start": f"No limit in this range: {target} is missed even at a {variable} of {value}.",
    }[limit.outcome]
    return verdict if limit.converged else f"NOT CONVERGED, so not to be trusted. {verdict}"


def _describe(case: DefectCase, varied: Variable | None) -> str:
    fixed = {
        "depth": f"{case.depth_mm:.4g} mm",
        "length": f"{case.length_mm:.5g} mm",
        **({"dent": f"{case.dent_mm:.4g} mm"} if case.damage else {}),
        "wall": f"{case.wall_mm:.4g} mm",
        "radius": f"{case.line.diameter_mm / 2:.4g} mm",
        "pressure": f"{case.line.maop_mpa:.4g} MPa",
    }
    model = f"the diagram with {case.damage.toughness} toughness" if case.damage else case.line.burst.name
    held = ", ".join(f"{name} {value}" for name, value in fixed.items() if name != varied)
    return f"Held at: {held}. Model: {model}. Method: {case.method}."
