// The view of one defect or dig.

const GROWTH_SOURCES = {
  matched: "measured between runs", neighbourhood: "from its neighbours", age: "from depth and age",
  settings: "from the settings", none: "taken not to grow", scc: "by stress corrosion", fatigue: "by fatigue",
};
const detailCharts = new Map();

/** A point's `one` may have a `tip`, and a `defect` to open. */
function drawDetail(id, option) {
  byId(id).parentElement.hidden = !option;
  if (!option) return;
  if (!detailCharts.has(id)) {
    const chart = chartIn(byId(id));
    chart.on("mousemove", ({ data: point, event }) => showTip(event.event, point?.one?.tip));
    chart.on("mouseout", () => showTip(null, null));
    chart.on("click", ({ data: point }) => point?.one?.defect && setTimeout(openDefect, 0, point.one.defect));
    detailCharts.set(id, chart);
  }
  detailCharts.get(id).setOption({ animation: false, ...option }, true);
}

function facts(defect) {
  const rate = defect.growth_mean_mm_per_year, source = GROWTH_SOURCES[defect.growth_source] ?? words(defect.growth_source);
  const reported = sightings(defect).map(({ date, depth }) =>
    [`Run of ${date}`, known(depth) ? `${percent(depth)} deep` : date === (defect.run_date ?? data.date) ? "no depth" : "no match"]);
  const all = [
    ...reported,
    ["True depth", known(defect.true_depth_pct) && `${percent(defect.true_depth_pct, 1)}, deviation ${percent(defect.depth_sd_pct, 1)}`],
    ["Dent depth", defect.dent_depth_pct > 0 && `${percent(defect.dent_depth_pct, 1)} of the diameter`],
    ["Growth", defect.growth_source && (rate > 0 ? `${measure(rate, "rate")}, ${source}` : source)],
    ["Length by width", `${figure(defect.length_mm, "size")} × ${figure(defect.width_mm, "size")} ${unit("size").symbol}`],
    ["Wall and MAOP", `${measure(defect.wall_thickness_mm, "wall")}, ${measure(defect.maop_mpa, "pressure")}`],
    ["Safe pressure", known(defect.erf) && `${measure(defect.safe_pressure_mpa, "pressure")}, ERF ${fixed(defect.erf, 3)}`],
    [`Probability by year ${data.plan_years}`, defect.burst && probability(defect.pf_next_inspection)],
  ];
  return all.filter(([, value]) => value).flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
}

/** Every report, measurement and repair of a defect. A cluster that piperel formed shows its deepest member's. */
function historyOf(defect) {
  const members = defect.history ? [] : defects.filter((one) => one.cluster_id === defect.feature_id && one.history);
  const own = members.reduce((deepest, one) => (deepest.history && deepest.depth_pct >= one.depth_pct ? deepest : one), defect);
  if (!own.history) return [];
  const size = (entry) => [
    known(entry.depth_pct) && percent(entry.depth_pct), entry.dent_depth_pct > 0 && `dent ${percent(entry.dent_depth_pct, 1)}`,
    known(entry.length_mm) && measure(entry.length_mm, "size"),
  ].filter(Boolean).join(" × ");
  const row = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell ?? "")));
  const body = own.history.map((entry) => row("td", [entry.date, words(entry.event), size(entry), entry.feature_id, entry.words, entry.remark]));
  return [
    element("h3", {}, own === defect ? "History" : ["History of its deepest member, ", linkTo(own)]),
    element("table", {}, element("thead", {}, row("th", ["Date", "Event", "Depth and length", "Listed as", "In the source's words", "Remark"])), element("tbody", {}, body)),
    element("p", { className: "note" }, `Lasting id: ${own.defect_id}`),
  ];
}

function jointLegend(joint, defect) {
  const runs = earlierRuns.map((run) => key(`Run of ${run.date}${run.boxes ? "" : " (boxes not in this file)"}`, run.colour, "box"));
  const held = joint.own.length < defect.in_joint ? `Only ${fixed(joint.own.length)} of its ${fixed(defect.in_joint)} anomalies are in this file` : null;
  const clusters = joint.own.some((one) => one.is_cluster) && key("Cluster", BLUE, "dashed");
  const keys = [...runs, key("This run", BLUE, "box"), key("This one", RUST, "box"), clusters, joint.welds.length > 0 && key("Weld", INK, "line")];
  return [element("b", {}, "The joint, unrolled"), ...keys.filter(Boolean), element("span", {}, held)];
}

function openDetail(title, place, why, dig, distance) {
  const sheets = dig?.sheet ? [
    element("a", { href: dig.sheet }, "Open its dig sheet"),
    element("a", { href: dig.sheet, download: "" }, "Download the dig sheets"),
  ] : [];
  const showOnLine = () => {
    byId("detail").close();
    zoomTo(distance - 25, distance + 25);
    byId("explore").scrollIntoView();
  };
  showTip(null, null);
  byId("detail-title").textContent = title;
  byId("detail-place").textContent = place;
  byId("detail-links").replaceChildren(...sheets, ...(known(distance) ? [button("Show on the line", showOnLine)] : []));
  byId("detail-why").replaceChildren(...why);
  if (!byId("detail").open) byId("detail").showModal();
}

function openDefect(defect) {
  const whole = assessedAs(defect), kind = [defect.surface, words(defect.kind), defect.is_cluster && "cluster", defect.on_seam && "on the seam"].filter(Boolean).join(" ");
  const place = [`Joint ${defect.joint ?? "unknown"}`, measure(defect.distance_m, "odometer"), known(defect.clock_deg) && oClock(defect.clock_deg), defect.section];
  openDetail(`${defect.feature_id}: ${kind}`, place.filter(Boolean).join(" · "), reasons(defect), digs[whole.dig - 1], defect.distance_m);
  byId("detail-facts").replaceChildren(...facts(defect));
  byId("detail-history").replaceChildren(...historyOf(defect));
  const joint = known(defect.distance_m) && jointOf(defect), boxes = joint && boxesOf(joint, defect);
  if (joint) byId("joint-legend").replaceChildren(...jointLegend(joint, defect));
  byId("of-cluster").hidden = whole === defect;
  drawDetail("joint-chart", joint && wholeJoint(joint, boxes));
  drawDetail("close-chart", joint && closeUp(joint, boxes, defect));
  drawDetail("depth-chart", known(whole.depth_pct) && depthChart(whole));
  drawDetail("pf-chart", whole.burst && probabilityChart(whole));
}

function openDig(dig) {
  if (defects[dig.defect]) return openDefect(defects[dig.defect]);
  openDetail(`Dig ${dig.dig}`, `Joint ${dig.joint}`, inThePlan(dig.dig, null), dig, dig.distance_m);
  for (const id of ["detail-facts", "detail-history"]) byId(id).replaceChildren();
  for (const id of ["joint-chart", "close-chart", "depth-chart", "pf-chart"]) drawDetail(id, null);
}
