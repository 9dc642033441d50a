"""Each assessed crack's cycles, and what the result must say about its cracks."""

import numpy as np
import pandas as pd

from piperel.data.defects.across_tools import flaws_in_dents
from piperel.data.defects.cracks import TEST_KEEPS_YEARS, hydrotest_columns
from piperel.data.defects.demands import is_restored
from piperel.data.errors import InputError
from piperel.data.settings import Settings
from piperel.data.wording import counted
from piperel.tasks.prepare.cracks_and_dents.cycles import Cycles
from piperel.tasks.prepare.cracks_and_dents.findings import Findings

_MOST_TEST_OVER_YIELD = 1.25
_DEEPEST_IN_LOSS_PCT = 50.0


def prepare_cracks(defects: pd.DataFrame, cycles: Cycles | None, settings: Settings, findings: Findings) -> None:
    is_crack, options = defects["kind"].eq("crack"), settings.cracks
    if left := int((is_crack & defects["status"].eq("not_assessed")).sum()):
        findings.warnings.append(
            f"No probability covers {counted(left, 'crack')}, circumferential or unsized; the defects table has them."
        )
    _dig_cracks_in_loss(defects, settings, findings)
    if not (assessed := is_crack & defects["status"].eq("assessed")).any():
        return
    if cycles is not None:
        defects.loc[assessed, "crack_cycles_per_year"] = cycles.equivalent(defects[assessed], options.paris_exponent)
    cracks = defects[assessed]
    types, on_seam = cracks["crack_type"], cracks["on_seam"].fillna(False)
    _say_how_they_grow(defects, assessed, types.eq("seam"), cycles is not None, settings)

    findings.warnings.append(
        f"The probabilities of {counted(len(cracks), 'crack')} rest on CorLAS and Paris's law. No test data were found "
        "for these models: they are checked against other calculations only."
    )
    model = options.model()
    for key, rows, energy in (
        ("charpy_energy_j", ~on_seam, model.charpy_energy_j),
        ("seam_charpy_energy_j", on_seam, model.seam_charpy_energy_j),
    ):
        if rows.any() and getattr(options, key) is None:
            findings.notes.append(
                f"With no cracks.{key}, the toughness is the {energy.mean:.3g} J of 49 CFR 192.712, a low bound."
            )
    if options.scc_growth_mm_per_year is None and (fields := int(types.eq("field").sum())):
        findings.warnings.append(
            f"Stress corrosion was not assessed, though the listing has {counted(fields, 'crack field')}: state "
            "scc_growth_mm_per_year under [cracks]."
        )
    _judge_hydrotest(cracks, settings, findings)


def _dig_cracks_in_loss(defects: pd.DataFrame, settings: Settings, findings: Findings) -> None:
    """No model here takes a crack at the bottom of metal loss. The limit is that of 49 CFR 192.714 and 192.933."""
    placed = ~is_restored(defects) & defects["distance_m"].notna()
    if not len(cracks := np.flatnonzero(placed & defects["kind"].eq("crack"))):
        return
    listed = defects.reindex(columns=["drawn_here"])["drawn_here"].ne(True)
    losses = np.flatnonzero(placed & listed & defects["kind"].eq("metal_loss"))
    crack, loss = flaws_in_dents(defects, cracks, losses, settings.line.diameter_mm)
    if not len(crack):
        return
    depth = defects["depth_pct"].to_numpy(dtype=float)
    dug = defects.index[np.unique(crack[~(depth[crack] + depth[loss] <= _DEEPEST_IN_LOSS_PCT)])]
    defects.loc[dug, "rule"] = f"crack in metal loss, together over {_DEEPEST_IN_LOSS_PCT:g}% of the wall"
    defects.loc[dug, "rule_due_date"] = settings.date
    findings.warnings.append(
        f"Metal loss lies around {counted(len(np.unique(crack)), 'crack')}. Those cracks' probabilities ignore it, and "
        f"are too low. {len(dug):,} of them, where the two depths pass {_DEEPEST_IN_LOSS_PCT:g}%, are dug at once."
    )


def _say_how_they_grow(
    defects: pd.DataFrame, assessed: pd.Series, seam: pd.Series, fatigue: bool, settings: Settings
) -> None:
    """The columns of growth were filled for corrosion, and must not claim its rate for a crack."""
    scc = settings.cracks.scc_growth_mm_per_year
    rate = scc.distribution() if scc and scc.mean else None
    corrodes = ~seam.to_numpy() & (rate is not None)
    defects.loc[assessed, "growth_mean_mm_per_year"] = np.where(corrodes, rate.mean if rate else 0, np.nan)
    defects.loc[assessed, "growth_cov"] = np.where(corrodes, rate.sd / rate.mean if rate else 0, np.nan)
    sources = ("fatigue_or_scc", "fatigue") if fatigue else ("scc", "none")
    defects.loc[assessed, "growth_source"] = np.where(corrodes, *sources)


def _judge_hydrotest(cracks: pd.DataFrame, settings: Settings, findings: Findings) -> None:
    if (test := settings.cracks.hydrotest) is None:
        return
    credited = cracks[np.isfinite(hydrotest_columns(cracks, settings)[0])]
    yields_mpa = 2 * credited["wall_thickness_mm"] * credited["smys_mpa"] / credited["diameter_mm"]
    if test.pressure_mpa > _MOST_TEST_OVER_YIELD * yields_mpa.median():
        raise InputError(
            f"cracks.hydrotest.pressure is {test.pressure_mpa:.3g} MPa, and the pipe yields at "
            f"{yields_mpa.median():.3g} MPa; check its unit"
        )
    if len(credited):
        findings.notes.append(
            f"The probabilities of {counted(len(credited), 'crack')} are given that they survived the hydrotest of "
            f"{test.date}, except where solver_message says that one could hardly have done so."
        )
    if len(credited) < len(cracks):
        findings.warnings.append(
            f"The hydrotest of {test.date} is not credited to {counted(len(cracks) - len(credited), 'crack')}. It "
            f"counts for the pipe that was tested, from a year after the inspection back to {TEST_KEEPS_YEARS:g} years "
            "before it. It counts back to only one year for a crack with no growth stated, and for a crack field with "
            "no rate of stress corrosion."
        )
