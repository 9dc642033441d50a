"""From the settings to the model of the line that the numerics take."""

from piperel.data.settings.assessment import Assessment
from piperel.data.settings.growth import Growth
from piperel.data.settings.line import Line
from piperel.data.settings.uncertainty import Uncertainty
from piperel.reliability.corrosion.growth_laws import GrowthLaw, LinearGrowth, PowerLawGrowth
from piperel.reliability.corrosion.metal_loss import LineModel
from piperel.reliability.corrosion.strength.burst import VALID_DEPTH, BurstModel
from piperel.reliability.corrosion.strength.model_error import FITS, defect_error, sound_pipe_error


def burst_model(line: Line, assessment: Assessment, uncertainty: Uncertainty, name: str | None = None) -> BurstModel:
    return BurstModel(
        name or assessment.burst_model,
        assessment.flow_stress,
        mt=assessment.mt,
        yield_to_tensile=line.smys_mpa / line.smts_mpa,
        own_model_error=uncertainty.model_error is None,
    )


def growth_law(growth: Growth, uncertainty: Uncertainty) -> GrowthLaw:
    if growth.law == "power":
        return PowerLawGrowth(growth.power_coefficient_mm, growth.power_exponent, growth.power_sd_mm_per_year)
    return LinearGrowth(uncertainty.depth_growth_or_default.distribution())


def line_model(line: Line, assessment: Assessment, uncertainty: Uncertainty, growth: Growth) -> LineModel:
    spread, burst = uncertainty, burst_model(line, assessment, uncertainty)
    fit, stated = FITS[burst.name], spread.model_error
    sound = stated.distribution() if stated else sound_pipe_error(burst, *fit.sound, line.smys_mpa, line.smts_mpa)
    return LineModel(
        diameter_mm=line.diameter_mm,
        maop_mpa=line.maop_mpa,
        burst=burst,
        leak_depth=assessment.leak_depth or 1.0,
        valid_depth=1.0 if assessment.leak_depth else VALID_DEPTH,
        years=assessment.years,
        pressure=spread.pressure.distribution(),
        wall=spread.wall_thickness.distribution(),
        yield_strength=spread.yield_strength.distribution(),
        tensile_strength=spread.tensile_strength.distribution(),
        model_error=sound,
        defect_error=None if stated else defect_error(*fit.box),
        profile_error=None if stated else defect_error(*fit.flat),
        depth_error=spread.depth_error_or_default.distribution(),
        length_error_mm=spread.length_error_mm.distribution(),
        growth=growth_law(growth, uncertainty),
    )
