import re

import pytest

from piperel.data.errors import InputError
from piperel.reliability import solve
from piperel.reliability.corrosion.general import defect_problem
from piperel.reliability.corrosion.metal_loss import MetalLoss
from piperel.reliability.damage.diagram import DamageModel
from piperel.reliability.damage.gouges import Gouges
from piperel.reliability.damage.threat import DamageThreat
from piperel.tasks.studies.sweep import sweep_study
from piperel.tasks.studies.sweep_request import sweep_request
from support import LINE, make_settings

pytestmark = pytest.mark.slow


@pytest.fixture
def request_for(tmp_path):
    def build(vary, more="", **given):
        config = tmp_path / "line.toml"
        config.write_text("[line]\n" + "".join(f'{key} = "{value}"\n' for key, value in LINE.items()) + more)
        usual = {"depth": "2.6 mm", "length": "120 mm", "wall": "8.7 mm", "dent": "", "start": "", "stop": ""}
        numbers = {"gouge": False, "year": 0, "target": 0, "points": 7}
        return sweep_request(str(config), vary, **usual | numbers | given)

    return build


def limit_in(study):
    return float(re.search(r"^The limit .* at (?:most|least) ([\d.]+)", study.sections[0].notes[0])[1])


@pytest.mark.parametrize("vary", ["pressure", "depth", "length", "wall", "radius"])
def test_the_general_solver_finds_the_target_at_the_limit(request_for, vary):
    at = {"pressure": 7, "depth": 2.6, "length": 120, "wall": 8.7, "radius": 305}
    at[vary] = limit_in(sweep_study(request_for(vary, year=3)))
    line = make_settings({"maop": f"{at['pressure']} MPa", "outside_diameter": f"{2 * at['radius']} mm"}).line_model()
    sizes = {"depth": at["depth"] / at["wall"], "length_mm": at["length"], "wall_mm": at["wall"]}
    problem = defect_problem(line, MetalLoss.of(**sizes, smys_mpa=448, smts_mpa=531), 0, 3)
    assert solve(*problem, target_cov=0.01).pf == pytest.approx(1e-4, rel=0.05)


@pytest.mark.parametrize("vary", ["dent", "depth"])
def test_limits_on_the_diagram(request_for, vary):
    given = {"gouge": True, "wall": "15 mm", "depth": "5%", "dent": "3 mm", "target": 1e-3, "year": 20}
    at = {"dent": 3, "depth": 0.75, vary: limit_in(sweep_study(request_for(vary, **given)))}
    gouge = Gouges.of(
        depth=at["depth"] / 15, length_mm=120, dent_depth_mm=at["dent"], wall_mm=15, smys_mpa=448, smts_mpa=531
    )
    problem = DamageThreat(gouge, make_settings().line_model(), DamageModel()).problem(0, 0)
    assert solve(*problem, target_cov=0.01).pf == pytest.approx(1e-3, rel=0.05)


def test_over_the_years_the_integral_agrees_with_the_run(request_for):
    stated = "[assessment]\nleak_depth = 0.8\n[uncertainty]\n"
    stated += 'model_error = { dist = "normal", mean = 1.05, sd = 0.105 }\n'
    stated += 'depth_growth_mm_per_year = { dist = "lognormal", mean = 0.15, cov = 0.5 }\n'
    by_year, function = sweep_study(request_for("year", stated)).sections
    assert len(by_year.rows) == 31
    for row in by_year.rows:
        assert row["Integral over depth"] == pytest.approx(row["Probability"], rel=0.07)
    assert by_year.rows[-1]["Two-point estimate"] == pytest.approx(by_year.rows[-1]["Probability"], rel=0.05)
    within = max(row["Year"] for row in by_year.rows if row["Probability"] <= 1e-4)
    assert f"up to year {within}." in by_year.notes[0]
    assert function.rows[0]["Index"] > function.rows[-1]["Index"]


def test_a_limit_that_did_not_converge_says_so(request_for):
    settings = '[assessment]\nmethod = "monte_carlo"\nsamples = 1000\n'
    section = sweep_study(request_for("pressure", settings, target=1e-6)).sections[0]
    assert section.notes[0].startswith("NOT CONVERGED")
    assert not section.rows[0]["Converged"]


@pytest.mark.parametrize(
    ("vary", "given", "message"),
    [
        ("pressure", {"depth": ""}, "depth is missing"),
        ("pressure", {"depth": "40"}, "its unit"),
        ("pressure", {"depth": "140%"}, "must lie from 0 to 8.7"),
        ("pressure", {"wall": ""}, "wall_thickness is missing"),
        ("pressure", {"start": "3 mm"}, "converts to MPa"),
        ("pressure", {"target": float("nan")}, "target"),
        ("wall", {"start": "1 mm"}, "end at 1 mm has a depth"),
        ("depth", {"start": "10%", "stop": "10%"}, "widen"),
        ("year", {"start": "5"}, "leave out"),
    ],
)
def test_bad_requests(request_for, vary, given, message):
    with pytest.raises(InputError, match=message):
        request_for(vary, **given)
