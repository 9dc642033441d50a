// The panels along the line, on one distance axis. Only what is in view is handed to the chart, thinned to its pixels.

const [LOW_PF, HIGH_PF] = data.probability_steps;
const MARKS = [ // in the order of drawing, so the gravest lie on top
  { name: "Repaired or dug", colour: "#a9b2bc", size: 5, symbol: "rect", look: "patch" },
  { name: `Up to ${exponent(LOW_PF, 0)}`, colour: "#7fa9cf", size: 4.5, symbol: "circle", look: "dot" },
  { name: `To ${exponent(HIGH_PF, 0)}`, colour: ORANGE, size: 6.5, symbol: "circle", look: "dot" },
  { name: "Not assessed, or no trusted figure", colour: PURPLE, size: 7.5, symbol: "triangle", look: "triangle" },
  { name: `Over ${exponent(HIGH_PF, 0)}`, colour: RUST, size: 9, symbol: "diamond", look: "diamond" },
];
const LEFT = 62, RIGHT = 14, TITLE = 25, CELL = 3, MOST_COLUMNS = 250;
const FLOOR = 2 * Math.floor(Math.log10(least(data.segments.burst_target, 1e-3)) / 2) - 4;
const tenths = (value) => Math.ceil(value * 10) / 10;
const DEEPEST = greatest(data.defects.depth_pct, 30), THICKEST = greatest(data.wall.wall_mm, greatest(data.defects.wall_thickness_mm, 1));
const STRONGEST = greatest(data.defects.safe_pressure_mpa, 1.2 * greatest(data.segments.maop_mpa, 1));

/** `value` is where a defect's mark goes, and `top` the end of the panel's scale. */
const PANELS = [
  { name: "heat", height: 76 },
  { name: "probability", height: 104 },
  { name: "depth", height: 100, value: (defect) => (view.forecast ? meanDepth(defect, view.year) : defect.depth_pct),
    top: () => (view.forecast ? 100 : Math.min(100, 20 * Math.ceil((DEEPEST + 2) / 20))) },
  { name: "clock", height: 80, value: (defect) => defect.clock_deg, top: () => 360 },
  { name: "wall", height: 36, value: (defect) => inUnits(defect.wall_thickness_mm, "wall"),
    top: () => tenths(inUnits(1.15 * THICKEST, "wall")) },
  { name: "pressure", height: 66, value: (defect) => inUnits(defect.safe_pressure_mpa, "pressure"),
    top: () => Math.ceil(inUnits(1.05 * STRONGEST, "pressure")) },
];
PANELS.reduce((y, panel) => (panel.y = y + TITLE) + panel.height, 0);
const PANELS_END = PANELS.at(-1).y + PANELS.at(-1).height;
byId("line-chart").style.height = `${PANELS_END + 68}px`;
const lineChart = chartIn(byId("line-chart"));
const along = (distance) => inUnits(distance, "axis");

function markOf(defect) {
  const dig = digs[defect.dig - 1], pf = pfOf(defect);
  if (isRepaired(defect) || (view.dug && dig && yearsTo(dig.due_date) <= view.year + 0.01)) return 0;
  if (!known(pf) || !defect.converged) return 3;
  return pf <= LOW_PF ? 1 : pf <= HIGH_PF ? 2 : 4;
}

/** Keeps the gravest mark of each few pixels in `panel.drawn`, so that a lone defect is never lost. */
function markSeries(panel, marked) {
  const across = (lineChart.getWidth() - LEFT - RIGHT) / CELL / (view.to - view.from), up = panel.height / CELL / panel.top();
  const cells = new Map();
  for (const [defect, mark] of marked) {
    const value = panel.value(defect);
    if (!known(value)) continue;
    const cell = Math.floor((defect.distance_m - view.from) * across) * 1000 + Math.floor(value * up);
    if (!(cells.get(cell)?.mark >= mark)) cells.set(cell, { defect, mark, point: [along(defect.distance_m), value] });
  }
  panel.drawn = [...cells.values()];
  const scale = panel.name === "wall" ? 0.6 : cells.size > 1500 ? 0.75 : 1;
  return MARKS.map(({ colour, size, symbol }, mark) => ({
    type: "scatter", symbol, symbolSize: size * scale, itemStyle: { color: colour, opacity: 1 }, z: 3 + mark,
    large: true, largeThreshold: 50, progressive: 0, silent: true,
    data: panel.drawn.filter((one) => one.mark === mark).map((one) => one.point),
  }));
}

/** A rectangle for each run of years in one band. A column shows the worst of the segments that it covers. */
function heatSeries(shown) {
  const each = Math.ceil(shown.length / MOST_COLUMNS), cells = [];
  for (let first = 0; first < shown.length; first += each) {
    const some = shown.slice(first, first + each), [from, to] = [along(some[0].start_m), along(some.at(-1).end_m)];
    range(YEARS).forEach((year) => {
      const band = greatest(some.map((segment) => bandOf(segment, year)));
      if (year && cells.at(-1)[4] === band) cells.at(-1)[3] = year + 0.5;
      else cells.push([from, to, year - 0.5, year + 0.5, band]);
    });
  }
  function renderItem({ dataIndex }, api) {
    const [from, to, low, high, band] = cells[dataIndex], [x, y] = api.coord([from, high]), [right, bottom] = api.coord([to, low]);
    return { type: "rect", shape: { x, y, width: right - x + 0.6, height: bottom - y + 0.6 }, style: { fill: BAND_COLOURS[band] } };
  }
  const level = (year) => [[along(view.from), year], [along(view.to), year]];
  return [
    { type: "custom", data: cells, renderItem, clip: true, silent: true, progressive: 0, encode: { x: [0, 1], y: [2, 3] } },
    lineSeries(level(data.plan_years + 0.5), INK, { type: "dashed", width: 1 }),
    lineSeries(level(view.year), INK, { width: 1, opacity: 0.6 }),
  ];
}

function panelSeries(shown) {
  const steps = (value) => shown.flatMap((one) => [one.start_m, one.end_m].map((end) => [along(end), value(one)]));
  const annual = (outcome) => steps((one) => decade(perKm(one, outcome), FLOOR));
  const target = (outcome) => steps((one) => decade(one[`${outcome}_target`], FLOOR));
  const marked = defectsBetween(view.from, view.to).filter((one) => one.status !== "in_cluster").map((one) => [one, markOf(one)]);
  const walls = data.wall.distance_m.flatMap((from, at, all) =>
    [from, all[at + 1] ?? END_M].map((end) => [along(end), inUnits(data.wall.wall_mm[at], "wall")]));
  const inView = digs.filter((dig) => known(dig.distance_m) && view.from <= dig.distance_m && dig.distance_m <= view.to);
  const columnOf = (dig) => Math.floor(((dig.distance_m - view.from) / (view.to - view.from)) * MOST_COLUMNS);
  const soonest = new Map(inView.reverse().map((dig) => [columnOf(dig), dig]));
  PANELS[1].drawn = [...soonest.values()].map((dig) => ({ dig, mark: 0, point: [along(dig.distance_m), -0.5] }));
  const own = {
    heat: heatSeries(shown),
    probability: [
      stepSeries(target("burst"), RUST, { type: "dashed", width: 1 }),
      stepSeries(target("leak"), BLUE, { type: "dashed", width: 1 }),
      stepSeries(annual("rupture"), MUTED, { type: "dotted" }),
      stepSeries(annual("leak"), BLUE),
      stepSeries(annual("burst"), RUST),
      { type: "scatter", symbol: "triangle", symbolRotate: 180, symbolSize: 8, itemStyle: { color: INK, opacity: 1 },
        silent: true, data: PANELS[1].drawn.map((one) => one.point) },
    ],
    wall: [stepSeries(walls, MUTED, { width: 1.2 })],
    pressure: [
      stepSeries(steps((one) => inUnits(one.highest_pressure_mpa, "pressure")), GREEN, {}, 9),
      stepSeries(steps((one) => inUnits(one.maop_mpa, "pressure")), INK, { width: 1.2 }, 10),
    ],
  };
  return PANELS.flatMap((panel, index) =>
    [...(own[panel.name] ?? []), ...(panel.value ? markSeries(panel, marked) : [])].map((series, at) =>
      ({ ...series, id: `${panel.name}-${at}`, xAxisIndex: index, yAxisIndex: index })));
}

function panelTitles() {
  const plan = view.dug ? "with the digs" : "without digging";
  const titles = [
    ["Years", ...Object.entries(data.bands).slice(0, -1).map(([name, colour]) => key(name, colour))],
    [`Per km in year ${view.year}, ${plan}`, key("Bursts", RUST, "line"), key("Small leaks", BLUE, "line"),
      key("Ruptures", MUTED, "dotted"), key("Targets", INK, "dashed"), key("Dig", INK, "dig")],
    [view.forecast ? `Mean depth in year ${view.year} (%)` : "Reported depth (%)",
      ...[1, 2, 4, 3, 0].map((at) => key(MARKS[at].name, MARKS[at].colour, MARKS[at].look))],
    ["Clock position"],
    [`Wall (${unit("wall").symbol})`, key("As listed", MUTED, "line")],
    [`Pressure (${unit("pressure").symbol})`, key("MAOP", INK, "line"), key("Highest without digging", GREEN, "line"),
      key("A defect's safe pressure", MARKS[1].colour, "dot")],
  ];
  byId("panel-titles").replaceChildren(...titles.map(([title, ...keys], index) => {
    const node = element("div", { className: "legend" }, element("b", {}, title), keys);
    node.style.top = `${PANELS[index].y - 19}px`;
    return node;
  }));
}

function frame() {
  const every = range(PANELS.length), last = PANELS.length - 1;
  const ends = (panel) => axis({ min: 0, max: panel.top(), interval: panel.top() / (panel.height > 50 ? 2 : 1) }, (value) =>
    value.toLocaleString("en-US", { maximumFractionDigits: value > 100 ? 0 : 2 }));
  const lastYear = Math.min(data.years, Math.max(12, 2 * data.plan_years, view.year + 2));
  const years = axis({ min: -0.5, max: lastYear + 0.5, splitNumber: 3, minInterval: 1, axisLabel: { showMinLabel: false, showMaxLabel: false } });
  const scales = [years, decadeAxis(FLOOR), ends(PANELS[2]), clockAxis(), ends(PANELS[4]), ends(PANELS[5])];
  const zoom = { xAxisIndex: every, filterMode: "none", minValueSpan: along(SHORTEST_VIEW_M) };
  return {
    animation: false,
    grid: PANELS.map(({ y, height }) => ({ left: LEFT, right: RIGHT, top: y, height })),
    xAxis: every.map((gridIndex) => axis({
      gridIndex, min: along(START_M), max: along(END_M), splitNumber: 8, nameGap: 22,
      name: gridIndex === last ? `Distance (${unit("axis").symbol})` : "",
      axisLabel: { show: gridIndex === last, showMinLabel: false, showMaxLabel: false },
    })),
    yAxis: scales.map((scale, gridIndex) => ({ ...scale, gridIndex })),
    dataZoom: [
      { ...zoom, type: "inside" },
      { ...zoom, type: "slider", bottom: 8, height: 16, left: LEFT, right: RIGHT, showDetail: false, showDataShadow: false },
    ],
  };
}

let drawing = 0, needsFrame = true;

function drawLine() {
  const shown = segments.filter((segment) => segment.end_m > view.from && segment.start_m < view.to);
  const share = (distance) => (100 * (distance - START_M)) / (END_M - START_M);
  const option = needsFrame ? frame() : { dataZoom: [{}, {}] };
  option.dataZoom = option.dataZoom.map((zoom) => ({ ...zoom, start: share(view.from), end: share(view.to) }));
  if (needsFrame) panelTitles();
  lineChart.setOption({ ...option, series: panelSeries(shown) });
  drawing = 0;
  needsFrame = false;
}

lineChart.on("datazoom", (event) => {
  const { start, end } = event.batch?.[0] ?? event, length = (END_M - START_M) / 100;
  change({ from: START_M + start * length, to: START_M + end * length });
});
watchers.push((changed) => {
  needsFrame ||= !changed.includes("from");
  drawing ||= requestAnimationFrame(drawLine);
});
