// Why a defect is or is not in the plan, and what skipping its dig would do to its segment.

const paragraph = (...parts) => element("p", {}, ...parts);
const linkTo = (defect) => button(defect.feature_id, () => openDefect(defect), "plain link");

/** `rows` are of a name and then probabilities, the first of which is the target that marks the others. */
function againstTargets(headings, rows) {
  const cell = (pf, target) => element("td", { className: known(pf) && pf <= target ? "number" : "number marked" }, probability(pf));
  const head = headings.map((name, at) => element("th", { className: at ? "number" : "" }, name));
  const body = rows.map(([name, ...figures]) => element("tr", {}, element("td", {}, name), figures.map((pf) => cell(pf, figures[0]))));
  return element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body));
}

function ifSkipped(dig) {
  const rule = dig.rule ? `Skipping it would break a rule (${dig.rule}), whatever the probabilities. ` : "";
  if (!known(dig.skip_segment)) return [paragraph(rule, "No defect of this joint has a probability, so there is no figure for its segment.")];
  const figures = (outcome, ...names) => names.map((name) => dig[`skip_${outcome}_${name}`]);
  const over = (name) => Object.keys(OUTCOMES).filter((one) => figures(one, name)[0] > figures(one, "target")[0]);
  const targets = (outcomes) => `its target for ${outcomes.map((one) => OUTCOMES[one].toLowerCase()).join(" and ")}`;
  let effect = "would stay within both targets";
  if (segments[placeAfter(data.segments.first, dig.skip_segment) - 1]?.not_inspected) effect += " only where it was inspected";
  if (over("skipped").length) effect = `would ${over("least").length ? "" : "probably "}be over ${targets(over(over("least").length ? "least" : "skipped"))}`;
  if (Object.keys(OUTCOMES).some((one) => !known(figures(one, "skipped")[0]))) effect = "has no figure";
  const names = ["target", "planned", "skipped", ...(dig.skip_exact ? [] : ["least"])];
  const headings = ["Peak per km and year", "Target", "With the plan", ...(dig.skip_exact ? ["If skipped"] : ["If skipped, about", "Low estimate"])];
  const method = dig.skip_exact
    ? "It is the segment's only dig, so this is its probability without digging."
    : "Approximate: the joint's defects are added to what the other digs leave as if independent, which tends to overstate. The low estimate is the larger of what they leave and its worst defect alone.";
  const unassessed = defects[dig.defect]?.status === "not_assessed" ? " The feature that the dig is for has no probability, and is not in these figures." : "";
  return [
    paragraph(rule, `With every other dig made, segment ${dig.skip_segment} `, element("b", {}, effect), ` by the next inspection.${unassessed}`),
    againstTargets(headings, Object.entries(OUTCOMES).map(([outcome, name]) => [name, ...figures(outcome, ...names)])),
    element("p", { className: "note" }, method),
  ];
}

function besideTheVendor(dig) {
  const figures = (erf, burst) => `ERF ${fixed(erf, 2)}, burst pressure ${known(burst) ? measure(burst, "pressure") : "not given"}`;
  const sentences = [
    known(dig.erf) && `For ${dig.erf_feature_id}, we find ${figures(dig.erf, dig.burst_mpa)}.`,
    (known(dig.vendor_erf) || known(dig.vendor_burst_mpa)) && `The vendor gives ${figures(dig.vendor_erf, dig.vendor_burst_mpa)}.`,
    dig.vendor_comment && `The vendor's comment on ${dig.erf_feature_id} is “${dig.vendor_comment}”.`,
    dig.disagreement,
  ].filter(Boolean);
  return sentences.length ? [paragraph(sentences.join(" "))] : [];
}

function inThePlan(number, defect) {
  const dig = digs[number - 1];
  if (!dig) return [element("h3", {}, `In the plan: dig ${fixed(number)}`), paragraph("This file has no room for that dig. The workbook has it.")];
  const driver = defects[dig.defect], isDriver = !defect || driver === defect || driver === assessedAs(defect);
  return [
    element("h3", {}, `In the plan: dig ${dig.dig}, by ${dig.due_date}`),
    paragraph(isDriver ? "" : ["It is dug with its joint. The dig is for ", driver ? linkTo(driver) : dig.driver_feature_id, ". "], dig.reason),
    ...besideTheVendor(dig),
    element("h3", {}, "If the dig were skipped"),
    ...ifSkipped(dig),
  ];
}

function leftInTheLine(defect) {
  const segment = segments[placeAfter(data.segments.first, defect.segment) - 1];
  if (!segment) return [];
  const peak = (curve) => Math.max(...curve.subarray(0, data.plan_years + 1));
  const rows = Object.entries(OUTCOMES).map(([one, name]) => [name, segment[`${one}_target`], peak(segment[one]), peak(segment[`${one}_after_plan`])]);
  let why = `${segmentName(segment)} stays within both targets until the next inspection with this joint left in`;
  why += segment.digs ? `, given the plan's ${counted(segment.digs, "dig")} there.` : ".";
  if (!segment.plan_meets_target) {
    why = `${segmentName(segment)} is over a target even with the plan, as third-party damage and new corrosion alone exceed it. The plan digs only until the known defects would meet it.`;
  }
  if (segment.not_inspected) why = `${segmentName(segment)} was not all inspected, so it is not shown to be within target. Its known defects do not call for this dig.`;
  if (rows.flat().some((value) => !known(value))) why = "A figure of its segment is missing, so it is not shown to be safe to leave.";
  return [paragraph(why), againstTargets(["Peak per km and year", "Target", "Without digging", "With the plan"], rows)];
}

function reasons(defect) {
  const whole = assessedAs(defect), parts = [];
  if (defect.status === "in_cluster") {
    parts.push(paragraph("It is assessed as part of the cluster ", whole === defect ? `${defect.cluster_id}, for which this file has no room` : linkTo(whole), "."));
  }
  if (defect.repair) parts.push(paragraph(`On record by ${defect.repair_date}: ${words(defect.repair)}.`));
  if (defect.evidence && !digs[whole.dig - 1]?.reason.includes(defect.evidence)) parts.push(paragraph(defect.evidence));
  if (defect.status === "not_assessed") parts.push(paragraph(element("b", {}, "Not assessed, and in no probability: "), `${defect.reason}.`));
  if (whole.status === "assessed" && !whole.converged) parts.push(paragraph(element("b", {}, "The method did not converge. "), whole.reason));
  if (whole.dig) {
    const [heading, ...rest] = inThePlan(whole.dig, defect);
    return [heading, ...parts, ...rest];
  }

  if (defect.rule) parts.push(paragraph(`It is due under ${defect.rule} by ${defect.rule_due_date}, which is after the next inspection.`));
  if (isRepaired(defect)) parts.push(paragraph("It is repaired, and is taken not to fail."));
  else if (whole.status === "assessed") parts.push(...leftInTheLine(whole));
  else if (whole.status === "not_assessed") parts.push(paragraph("That does not show it to be safe: it needs an assessment of its own."));
  return [element("h3", {}, whole.status === "in_cluster" ? "Its joint is not in the plan" : "Not in the plan"), ...parts];
}
