"""What the register says in words: of one defect, and as warnings about the whole line."""

from collections import defaultdict

import numpy as np

from piperel.data.wording import counted, quoted, some
from piperel.tasks.register.credit import GREW, Credit
from piperel.tasks.register.findings import Finding
from piperel.tasks.register.standing import Standing
from piperel.tasks.register.works import Work


def evidence_of(standing: Standing) -> dict[int, str]:
    """For each defect of which more is known than its latest report: the sentences that a reader of its dig needs."""
    reports, said = standing.reports, defaultdict(list)
    for report in np.flatnonzero(standing.unaccounted).tolist():
        said[report].append(
            f"It was reported on {reports.date(report)}, but not by the run of {missed_on(standing, report)}, and no "
            "repair is on record."
        )
    for report, earlier in _shrunk(standing).items():
        size = _sizes(reports.depth_pct[earlier], reports.dent_depth_pct[earlier], reports.length_mm[earlier])
        said[report].append(
            f"The run of {reports.date(earlier)} reported it {size}, and no crew has checked that since."
        )
    for report, findings in standing.findings.items():
        said[report] += [
            f"A crew measured it on {one.dig.date}: {sizes}."
            for one in findings
            if (sizes := _sizes(one.depth_pct, one.dent_depth_pct, one.length_mm))
        ]
    for report, credit in standing.credits.items():
        if not credit.closes:
            said[report] += _credit_sentences(credit)
    return {
        report: " ".join(dict.fromkeys(lines)) for report, lines in said.items() if lines and standing.is_listed[report]
    }


def _shrunk(standing: Standing) -> dict[int, int]:
    """The defects that an earlier report holds, and whose latest report is the milder."""
    sizes = standing.reports.depth_pct, standing.reports.dent_depth_pct, standing.reports.length_mm
    return {now: then for now, then in standing.held.items() if any(size[now] < size[then] for size in sizes)}


def missed_on(standing: Standing, report: int) -> str:
    return str(standing.reports.runs.all[standing.lineage.missed_by[report]].date)


def _sizes(depth_pct: float, dent_depth_pct: float, length_mm: float) -> str:
    forms = {"{:.0f}% deep": depth_pct, "dented by {:.1f}%": dent_depth_pct, "{:.0f} mm long": length_mm}
    return " and ".join(form.format(value) for form, value in forms.items() if value > 0)


def _name(subject: Work | Finding | None) -> str:
    if isinstance(subject, Finding):
        return f"the outcome {subject.measurement.outcome.replace('_', ' ')!r} of {subject.dig.date}"
    return subject.name if subject else "the repair that the listing speaks of"


def _credit_sentences(credit: Credit) -> list[str]:
    sentences = [f"{_name(one).capitalize()} is not credited, because {why}." for one, why in credit.refusals.items()]
    if credit.work:
        sentences.append(
            f"{credit.work.name.capitalize()} is credited with stopping its growth, but restores no strength."
        )
    return sentences


def warnings_of(standing: Standing, names: dict[int, str]) -> list[str]:
    """`names` has the `feature_id` in this result of every defect that has any `evidence`."""
    warnings = []
    if len(lost := np.flatnonzero(standing.unaccounted).tolist()):
        warnings.append(
            f"Grave defects of earlier runs are unaccounted for ({len(lost):,}): {some(names[one] for one in lost)}. A "
            "later run of the same kind of tool does not report them, and no repair is on record, so they stay in the "
            "plan. Record what happened with piperel digs: a repair, a field depth, or not_found."
        )
    is_open = standing.is_listed.copy()
    is_open[[report for report, credit in standing.credits.items() if credit.closes]] = False
    if held := [names[report] for report in sorted(_shrunk(standing)) if is_open[report]]:
        warnings.append(
            f"An earlier run reported {counted(len(held), 'defect')} as graver than the latest does: {some(held)}. "
            "Steel does not grow back, so the earlier reading still counts until a crew measures or repairs the defect."
        )
    refused: dict[str, list[str]] = defaultdict(list)
    for report, credit in standing.credits.items():
        for subject, why in credit.refusals.items() if is_open[report] else ():
            has_grown = why.startswith(GREW)
            # Nobody has claimed anything for a recoat that a listing happens to show, so only growth under it is news.
            if has_grown or not (isinstance(subject, Work) and subject.listed_by and subject.kind == "recoat"):
                refused["the runs show growth that may have come after it" if has_grown else why].append(names[report])
    warnings += [
        f"A repair or a field outcome is not credited to {counted(len(set(ids)), 'defect')}, because {why}: "
        f"{some(dict.fromkeys(ids))}. The history table has the details."
        for why, ids in refused.items()
    ]
    return warnings + _doubts_about_records(standing)


def _doubts_about_records(standing: Standing) -> list[str]:
    found: dict[str, list[str]] = defaultdict(list)
    for work in standing.works:
        if work.dig is None:
            continue
        if work.problem:
            doubt = f"Recorded digs get no credit in this run, because {work.problem.rstrip('.?')}"
        elif work.has_new_welds and len(work.inside) and _may_be_gone(work, standing):
            doubt = (
                "This run has welds that a repaired joint did not, so its pipe may have been replaced. If so, record "
                "the cut_out, or the new pipe's defects are taken as repaired"
            )
        else:
            continue
        found[doubt].append(f"joint {quoted(work.dig.joint)} of the {work.dig.inspection_date} run")
    return [f"{doubt}: {some(joints)}." for doubt, joints in found.items()]


def _may_be_gone(work: Work, standing: Standing) -> bool:
    """Whether it was made before the base run, and no record says that it has been cut out since."""
    is_earlier = work.kind in ("sleeve", "wrap", "recoat") and work.date < standing.reports.runs.base.date
    return is_earlier and not (standing.laid_on[work.inside] >= work.day).any()
