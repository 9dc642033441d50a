"""The strain and fatigue life of each dent, and the digs that they call for. No probability comes of it."""

import datetime as dt

import numpy as np
import pandas as pd

from piperel.data.defects.demands import FLAWED_DENT
from piperel.data.defects.dents import PITTED_DENT, PLAIN_DENT
from piperel.data.settings import Settings
from piperel.data.vocabulary.units import DAYS_A_YEAR
from piperel.data.wording import counted
from piperel.reliability.basics.arrays import Bools, Floats
from piperel.reliability.dents.life import LIFE_MODELS
from piperel.reliability.dents.strain import dent_strain
from piperel.tasks.prepare.cracks_and_dents.cycles import Cycles
from piperel.tasks.prepare.cracks_and_dents.findings import Findings

_LONGEST_LIFE_YEARS = 1e6
# For a dent on a weld, from memory of the Pipeline Defect Assessment Manual and of ASME B31.8: unverified
_SEAM_DAMAGE_FACTOR, _SEAM_STRAIN_LIMIT_PCT = 10.0, 4.0
_PIT_DAMAGE_FACTOR = 3.0  # about what the stress in a wall thinned by a fifth does, by the steepest model
_NO_TESTS = "no test data were found for these models"


def screen_dents(
    defects: pd.DataFrame, features: pd.DataFrame, cycles: Cycles | None, settings: Settings, findings: Findings
) -> None:
    is_open = defects["status"].ne("repaired")
    if not len(rows := np.flatnonzero(is_open & defects["kind"].eq("dent"))):
        return

    dents = defects.iloc[rows].assign(dent_depth_pct=lambda rows: rows["dent_depth_pct"].where(lambda depth: depth > 0))
    flawed, on_seam = (dents[name].to_numpy(dtype=bool, na_value=False) for name in ("flawed_dent", "on_seam"))
    has_no_loss, pitted = (dents["reason"].str.startswith(it, na=False).to_numpy() for it in (PLAIN_DENT, PITTED_DENT))
    damage_factor = np.where(on_seam, _SEAM_DAMAGE_FACTOR, 1.0) * np.where(has_no_loss, 1.0, _PIT_DAMAGE_FACTOR)
    strain, remarks = _strains(dents, features)
    table = dents[["feature_id", "joint", "distance_m", "dent_depth_pct"]].assign(
        plain=has_no_loss & ~flawed & ~on_seam,
        strain_pct=100 * strain,
        remarks=np.char.add(np.where(on_seam, "it lies on the seam; ", ""), remarks),
        **_lives(dents, damage_factor, cycles, settings),
    )
    table = table.assign(**_digs(table, flawed, on_seam, settings))
    findings.tables["dents"] = table.reset_index(drop=True)

    defects.loc[table.index[has_no_loss & flawed], "reason"] = "a dent with a crack in it has no model, and is dug"
    what = np.select([pitted, on_seam], [PITTED_DENT, "a dent on the seam"], PLAIN_DENT)
    bare = table.assign(what=what)[(has_no_loss | pitted) & ~flawed]
    defects.loc[bare.index, "reason"] = pd.Series(map(_verdict, bare.to_dict("records")), bare.index, dtype="str")
    _set_digs(defects, table.dropna(subset="rule"))
    _say(table, int(flawed.sum()), settings, findings)


def _strains(dents: pd.DataFrame, features: pd.DataFrame) -> tuple[Floats, list[str]]:
    # A dent with loss in it has taken the length of that loss, so its own is the listing's.
    listed = features[features["kind"].eq("dent")].drop_duplicates("feature_id").set_index("feature_id")
    sizes = listed.reindex(index=dents["feature_id"], columns=["length_mm", "width_mm"]).astype(float)
    length, width = sizes.where(sizes > 0).to_numpy().T
    share, wall, diameter = dents[["dent_depth_pct", "wall_thickness_mm", "diameter_mm"]].to_numpy(float).T
    strain = dent_strain(share / 100 * diameter, length, np.where(np.isnan(width), length, width), wall, diameter)
    gaps = np.select(
        [np.isnan(share * wall), np.isnan(length), np.isnan(width)],
        ["its depth or wall is not given; ", "its length is not given; ", "its width is taken to be its length; "],
        "",
    )
    return strain, [gap + _NO_TESTS for gap in gaps.tolist()]


def _lives(dents: pd.DataFrame, factor: Floats, cycles: Cycles | None, settings: Settings) -> dict[str, Floats]:
    unknown = np.full(len(dents), np.nan)
    damage = cycles.dent_damage(dents) if cycles else dict.fromkeys(LIFE_MODELS, unknown)
    lives = {
        f"life_{name}_years": 1 / np.maximum(factor * part, 1 / _LONGEST_LIFE_YEARS) for name, part in damage.items()
    }
    shortest, longest = (pick.reduce(list(lives.values())) for pick in (np.fmin, np.fmax))
    # Level 0 takes the worst dent that the pipe could have, so it decides only for a dent of unknown depth.
    by_depth = np.fmin(lives["life_eprg_2000_years"], lives["life_he_and_zhou_years"])
    life = np.where(np.isnan(by_depth), shortest, by_depth)
    seen = dents.reindex(columns=["run_date"])["run_date"].astype(object).fillna(settings.date)
    since = [min(date, settings.dents.present_since or date) for date in seen]
    used = np.array([(settings.date - date).days for date in since]) / DAYS_A_YEAR
    return lives | {
        "severity": cycles.equivalent(dents) if cycles else unknown,
        "shortest_life_years": shortest,
        "longest_life_years": longest,
        "safe_years_left": life / settings.dents.safety_factor - used,
    }


def _digs(table: pd.DataFrame, flawed: Bools, on_seam: Bools, settings: Settings) -> dict[str, pd.Series]:
    options, left = settings.dents, table["safe_years_left"].to_numpy()
    strain = table["strain_pct"].to_numpy()
    at_once = {
        FLAWED_DENT: flawed,
        f"dent strain over {options.strain_limit_pct:g}%": strain > options.strain_limit_pct,
        f"dent strain over {_SEAM_STRAIN_LIMIT_PCT:g}% on the seam": on_seam & (strain > _SEAM_STRAIN_LIMIT_PCT),
    }
    rules = at_once | {
        f"dent fatigue life over a safety factor of {options.safety_factor:g}": left <= settings.plan_years
    }
    rule = pd.Series(np.select(list(rules.values()), list(rules), ""), table.index, dtype="str")
    years = np.where((rule == "") | np.any(list(at_once.values()), axis=0), 0.0, np.maximum(left, 0.0))
    due = pd.Series([settings.date + dt.timedelta(int(year * DAYS_A_YEAR)) for year in years], table.index)
    return {"rule": rule.where(rule != ""), "due_date": due.where(rule != "", None)}


def _set_digs(defects: pd.DataFrame, digs: pd.DataFrame) -> None:
    already = defects.loc[digs.index, "rule_due_date"]
    sooner = digs.loc[[pd.isna(old) or new < old for new, old in zip(digs["due_date"], already, strict=True)]]
    defects.loc[sooner.index, "rule"] = sooner["rule"]
    defects.loc[sooner.index, "rule_due_date"] = sooner["due_date"]


def _verdict(dent: dict[str, float]) -> str:
    strain, shortest, longest = dent["strain_pct"], dent["shortest_life_years"], dent["longest_life_years"]
    of_strain = "too few sizes for its strain" if np.isnan(strain) else f"strain {strain:.1f}%"
    of_life = "fatigue not assessed" if np.isnan(shortest) else f"fatigue life {shortest:,.0f} to {longest:,.0f} years"
    return f"{dent['what']} has no probability, and is screened in the dents table: {of_strain}, {of_life}"


def _say(table: pd.DataFrame, flawed: int, settings: Settings, findings: Findings) -> None:
    strains, lives, digs = (int(table[name].notna().sum()) for name in ("strain_pct", "shortest_life_years", "rule"))
    findings.notes.append(
        f"The dents table screens {counted(len(table), 'dent')}: {strains:,} for strain and {lives:,} for fatigue "
        f"life, which puts {digs:,} in the plan. Plain dents are in no probability, as the models of their life differ "
        "twentyfold. No test data were found for those models, or for the strain."
    )
    if lives and settings.dents.present_since is None:
        findings.warnings.append(
            "The dents' fatigue lives are counted from the run that reported them, as if they were new then. State "
            "present_since under [dents], such as the date of construction, to count what they have used up."
        )
    if flawed:
        findings.warnings.append(
            f"A crack or gouge lies in {counted(flawed, 'dent')}. Such a dent is dug at once, whatever its size. A "
            "crack's probability ignores the dent around it, and is too low."
        )
