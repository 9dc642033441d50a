"""What the report must say beside the criteria: their basis, what was assumed, and what could not be tested."""

import datetime as dt

import numpy as np
import pandas as pd

from piperel.data.criteria.facts import Facts
from piperel.data.criteria.rules import RuleSet

_LATEST_DISCOVERY_DAYS = 180


def notes_on(
    rule_set: RuleSet, facts: Facts, rules: pd.DataFrame, discovery: dt.date, reaching: int, dug_ahead: int
) -> tuple[str, ...]:
    """`reaching` counts the defects that growth brings under a further rule before the next inspection.

    `dug_ahead` counts those of them that are planned for that reason.
    """
    options = facts.settings.criteria
    strength = "the vendor's effective area" if options.strength == "effective_area" else "modified B31G"
    notes = [
        f"Defects were screened against {rule_set.title} ({rule_set.edition}). This is not a finding of compliance. "
        f"Deadlines run from {discovery}. Metal loss is judged by {strength}, "
        f"{'with' if options.tool_tolerance else 'without'} the tool's depth tolerance.",
        *rule_set.notes,
    ]
    if len(never := rules[rules["met"].isna()]):
        notes.append(f"No listing can test {'; '.join(never['rule'] + ' (' + never['missing'] + ')')}.")
    if reaching:
        notes.append(
            f"At their mean rates, {reaching:,} defects grow to meet a new rule before the next inspection "
            f"(criteria_forecast). The plan digs {dug_ahead:,} of them for that reason (criteria.dig_ahead)."
        )
    if other := int((~(facts.metal_loss | facts.dent | facts.are("crack"))).sum()):
        notes.append(f"{other:,} anomalies are neither metal loss, dents nor cracks, and need an engineer's review.")
    return tuple(notes)


def warnings_on(
    rule_set: RuleSet, facts: Facts, tables: dict[str, pd.DataFrame], discovery: dt.date
) -> tuple[str, ...]:
    rules, met, settings, warnings = tables["criteria_rules"], tables["criteria"], facts.settings, []
    if immediate := met.loc[met["response"] == "immediate", "feature_id"].nunique():
        warnings.append(f"Defects that meet an immediate repair condition: {immediate:,}. The criteria table has them.")
    if len(partly := rules[rules["untested"].fillna(0) > 0]):
        lacks = (f"{row.rule} on {row.untested:,} (unknown: {row.missing})" for row in partly.itertuples())
        warnings.append(
            f"Some repair rules could not be tested on some defects, which have not passed them: {'; '.join(lacks)}. "
            "The criteria_untested table lists the defects."
        )
    if guessed := met.loc[met["assumed"].notna(), "feature_id"].nunique():
        warnings.append(f"Defects with no clock position ({guessed:,}) take the rules of both top and bottom.")
    if rule_set.uses("location_class") and (unclassed := int(np.isnan(facts.own("location_class")).sum())):
        warnings.append(
            f"Defects with no class location ({unclassed:,}) take the class that their design factor implies; "
            "set location_class under [line] or in [[sections]]."
        )
    if rule_set.uses("hca") and len(facts.defects) and not facts["hca"][0].any():
        warnings.append(
            "The repair rules take every defect to lie outside high-consequence areas; "
            "if one does not, set hca = true under [line] or in [[sections]]."
        )
    by_box = int((facts.metal_loss & np.isnan(facts.effective_area_mpa)).sum())
    if settings.criteria.strength == "effective_area" and by_box:
        warnings.append(
            f"Metal losses and clusters with no effective-area pressure in the listing ({by_box:,}) "
            "are judged by modified B31G."
        )
    if settings.criteria.tool_tolerance and rule_set.uses("burst_ratio") and facts.are("crack").any():
        warnings.append(
            "The repair rules add the tool's tolerance to a crack's depth, but not to its failure pressure."
        )
    if (discovery - settings.date).days > _LATEST_DISCOVERY_DAYS:
        warnings.append(
            f"criteria.discovery_date is later than US rules allow: {_LATEST_DISCOVERY_DAYS} days after the run."
        )
    return tuple(warnings)
