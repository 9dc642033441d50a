// Pointing at the panels along the line: the tooltip, the crosshair and clicks.

const REACH = 11; // pixels, enough for a finger

function showTip(event, lines) {
  const tip = byId("tip");
  tip.hidden = !lines;
  if (!lines) return;
  (byId("detail").open ? byId("detail") : document.body).append(tip);
  tip.replaceChildren(element("b", {}, lines[0]), ...lines.slice(1).map((line) => element("div", {}, line)));
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 8)}px`;
}

function defectTip(defect) {
  const pf = pfOf(defect), depth = known(defect.depth_pct) ? `, ${percent(defect.depth_pct)} deep` : "";
  return [
    `${defect.feature_id}: ${words(defect.kind)}${depth}`,
    `Joint ${defect.joint ?? "unknown"}, at ${measure(defect.distance_m, "odometer")}, ${oClock(defect.clock_deg)}`,
    pf === null ? words(defect.status) : `Probability by year ${view.year}: ${probability(pf)}`,
  ];
}

function segmentTip(segment, year) {
  const against = ([outcome, name]) =>
    `${name}: ${probability(perKm(segment, outcome, year))} (target ${probability(segment[`${outcome}_target`])})`;
  return [
    `${segmentName(segment)}, per km in year ${year}`,
    ...Object.entries(OUTCOMES).map(against),
    `Ruptures: ${probability(perKm(segment, "rupture", year))}`,
    `MAOP ${measure(segment.maop_mpa, "pressure")}; ${counted(segment.digs, "dig")}`,
  ];
}

/** What is under the pointer: the nearest mark within reach, or else the segment. It has a `tip` and may `act`. */
function pointedAt({ offsetX: x, offsetY: y }) {
  const gridIndex = PANELS.findIndex((panel) => panel.y - 4 <= y && y <= panel.y + panel.height + 4);
  if (gridIndex < 0 || x < LEFT - 4 || x > lineChart.getWidth() - RIGHT + 4 || !segments.length) return null;
  const panel = PANELS[gridIndex], valuesAt = (pixel) => lineChart.convertFromPixel({ gridIndex }, pixel);
  const here = valuesAt([x, y]), reach = valuesAt([x + REACH, y + REACH]).map((value, at) => value - here[at]);
  let nearest = null, gap = 1;
  for (const one of panel.drawn ?? []) {
    const own = Math.hypot((one.point[0] - here[0]) / reach[0], (one.point[1] - here[1]) / reach[1]);
    if (own < 1 && own - 0.1 * one.mark < gap) [nearest, gap] = [one, own - 0.1 * one.mark];
  }
  const { dig, defect } = nearest ?? {};
  if (defect) return { tip: defectTip(defect), act: () => openDefect(defect) };
  if (dig) return { tip: [`Dig ${dig.dig}, by ${dig.due_date}`, `Joint ${dig.joint}`], act: () => openDig(dig) };
  const segment = segmentAt(here[0] * unit("axis").size);
  if (panel.name !== "heat") {
    return { tip: segmentTip(segment, view.year), act: panel.value ? null : () => zoomTo(segment.start_m, segment.end_m) };
  }
  const year = clamp(Math.round(here[1]), 0, data.years);
  return { tip: segmentTip(segment, year), act: () => change({ year }) };
}

function point(event, target) {
  showTip(event.event, target?.tip);
  byId("crosshair").hidden = !target;
  Object.assign(byId("crosshair").style, { left: `${event.offsetX}px`, top: `${TITLE}px`, height: `${PANELS_END - TITLE}px` });
  if (target?.act) lineChart.getZr().setCursorStyle("pointer");
}

lineChart.getZr().on("mousemove", (event) => point(event, pointedAt(event)));
lineChart.getZr().on("globalout", (event) => point(event, null));
lineChart.getZr().on("click", (event) => {
  point(event, null);
  pointedAt(event)?.act?.();
});
// The wheel alone scrolls the page, and with Ctrl it zooms.
for (const name of ["wheel", "mousewheel"]) {
  byId("line-chart").addEventListener(name, (event) => event.ctrlKey || event.stopPropagation(), { capture: true });
}
