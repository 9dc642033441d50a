// The charts of one defect: its joint unrolled with every run's boxes, its depths, and its probabilities.

const LONGEST_JOINT_M = 30, SMALLEST_BOX = 5;
const RUN_COLOURS = [GREEN, ORANGE, PURPLE, MUTED];
const earlierRuns = data.runs.map((run, index) => ({
  ...run,
  colour: RUN_COLOURS[(data.runs.length - 1 - index) % RUN_COLOURS.length],
  boxes: run.boxes && rowsOf(run.boxes, run.boxes.distance_m.length),
}));
const endOf = (box) => box.distance_m + (box.length_mm ?? 0) / 1000;
const widthOf = (box) => box.width_deg ?? ((box.width_mm ?? 0) * 360) / (Math.PI * (box.diameter_mm ?? data.diameter_mm));

/** The stretch to draw: from weld to weld where the listing shows them, and at least the joint's own defects. */
function jointOf(defect) {
  const own = placedDefects.filter((one) => one.joint_number === defect.joint_number);
  const after = placeAfter(data.welds_m, defect.distance_m);
  const [upstream, downstream] = [data.welds_m[after - 1], data.welds_m[after]].map((weld) =>
    (Math.abs(weld - defect.distance_m) <= LONGEST_JOINT_M ? weld : null));
  const from = least([upstream, own[0].distance_m]) - 0.2, to = greatest([downstream, ...own.map(endOf)]) + 0.2;
  return { own, upstream, welds: [upstream, downstream].filter(known), from, to };
}

/** Every run's boxes in the stretch, oldest first. One that passes 12 o'clock is drawn at both edges. */
function boxesOf(joint, chosen) {
  const isThere = (box) => known(box.distance_m) && endOf(box) >= joint.from && box.distance_m <= joint.to;
  const earlier = earlierRuns.flatMap((run) => (run.boxes ?? []).filter(isThere).map((box) => {
    const tip = [`Run of ${run.date}`, `${percent(box.depth_pct)} deep, ${measure(box.length_mm, "size")} long`];
    return { box, tip, style: { stroke: run.colour, fill: `${run.colour}22`, lineWidth: 1.4 } };
  }));
  const near = defectsBetween(joint.from - LONGEST_JOINT_M, joint.to).filter(isThere);
  const current = near.sort((a, b) => b.is_cluster - a.is_cluster).map((defect) => {
    const colour = defect === chosen ? RUST : BLUE;
    const look = defect.is_cluster ? { fill: "transparent", lineDash: [4, 3] } : { fill: `${colour}33` };
    return { box: defect, defect, tip: defectTip(defect), style: { stroke: colour, lineWidth: defect === chosen ? 2.2 : 1.2, ...look } };
  });
  return [...earlier, ...current].flatMap((one) => {
    const clock = one.box.clock_deg, half = widthOf(one.box) / 2;
    if (!known(clock)) return [{ ...one, top: 0, bottom: 360, style: { ...one.style, fill: "transparent", lineDash: [2, 3] } }];
    return [-360, 0, 360].map((turn) => ({ ...one, top: clock + turn - half, bottom: clock + turn + half }));
  });
}

function unrolled(joint, boxes, [from, to], yAxis) {
  const offset = (distance) => inUnits(distance - (joint.upstream ?? 0), "odometer");
  function renderItem({ dataIndex }, api) {
    const { box, top, bottom, style } = boxes[dataIndex];
    const [x, y] = api.coord([offset(box.distance_m), top]), [right, low] = api.coord([offset(endOf(box)), bottom]);
    const [width, height] = [right - x, low - y].map((side) => Math.max(side, SMALLEST_BOX));
    return { type: "rect", shape: { x: (x + right - width) / 2, y: (y + low - height) / 2, width, height }, style };
  }
  const name = `${known(joint.upstream) ? "From the upstream weld" : "Distance"} (${unit("odometer").symbol})`;
  return {
    grid: { left: 46, right: 10, top: 8, bottom: 42 },
    xAxis: axis({ min: offset(from), max: offset(to), name, axisLabel: { showMinLabel: false, showMaxLabel: false } }),
    yAxis,
    series: [
      { type: "custom", renderItem, clip: true, data: boxes.map((one) => ({ value: [offset(one.box.distance_m), one.top], one })) },
      ...joint.welds.map((weld) => lineSeries([[offset(weld), -360], [offset(weld), 720]], INK, { width: 2.5 })),
    ],
  };
}

const wholeJoint = (joint, boxes) => unrolled(joint, boxes, [joint.from, joint.to], clockAxis());

function closeUp(joint, boxes, defect) {
  const margin = Math.max(0.2, (defect.length_mm ?? 0) / 2000), reach = 15 * Math.ceil((widthOf(defect) * 0.7 + 20) / 15);
  const middle = 15 * Math.round(defect.clock_deg / 15);
  const around = known(defect.clock_deg) && reach < 180 ? { min: middle - reach, max: middle + reach, interval: reach / 2 } : {};
  return unrolled(joint, boxes, [defect.distance_m - margin, endOf(defect) + margin], clockAxis(around));
}

/** What each run reported of a defect, oldest first. An earlier run that has no match for it has no depth. */
function sightings(defect) {
  const ofMetalLoss = defect.kind === "metal_loss" ? earlierRuns : [];
  const earlier = ofMetalLoss.map(({ date, colour, depth_pct }) => ({ date, colour, depth: depth_pct[defect.index] }));
  return [...earlier, { date: defect.run_date ?? data.date, colour: RUST, depth: defect.depth_pct }];
}

const yearAxis = (min, max) => axis({ min, max, minInterval: 1, name: "Years after the inspection" });
const nextInspection = (low, high) => lineSeries([[data.plan_years, low], [data.plan_years, high]], INK, { type: "dashed", width: 1 });
const SMALL_CHART = { left: 52, right: 12, top: 8, bottom: 42 };

function depthChart(defect) {
  const seen = sightings(defect).filter(({ depth }) => known(depth)), last = Math.min(data.years, Math.max(15, 2 * data.plan_years));
  const band = addedDepths(defect, 0) ? range(last + 1).map((year) => depthBand(defect, year)) : [];
  const curve = (value) => band.map((depths, year) => [year, value(depths)]);
  const first = Math.floor(least(seen.map(({ date }) => yearsTo(date)), 0) - 0.5);
  return {
    grid: SMALL_CHART,
    xAxis: yearAxis(first, Math.max(last, 1)),
    yAxis: axis({ min: 0, max: 100, name: "% of wall", nameGap: 34 }),
    series: [
      { type: "custom", data: band.length ? [[0, 0]] : [], silent: true, renderItem: (_, api) => ({
        type: "polygon", style: { fill: `${PALE_BLUE}77` },
        shape: { points: [...curve(([low]) => low), ...curve(([, , high]) => high).reverse()].map((point) => api.coord(point)) },
      }) },
      lineSeries(curve(([, middle]) => middle), BLUE),
      lineSeries([[first, data.leak_depth_pct], [last, data.leak_depth_pct]], MUTED, { type: "dotted", width: 1 }),
      nextInspection(0, 100),
      { type: "scatter", symbolSize: 9, z: 5, data: seen.map(({ date, depth, colour }) =>
        ({ value: [yearsTo(date), depth], itemStyle: { color: colour, opacity: 1 }, one: { tip: [`Run of ${date}`, `${percent(depth)} deep`] } })) },
    ],
  };
}

function probabilityChart(defect) {
  const curve = (outcome, colour) => {
    const tip = (year) => [`By year ${year}`, `Burst: ${probability(defect.burst[year])}`, `Small leak: ${probability(defect.leak[year])}`];
    const points = range(defect.burst ? YEARS : 0).map((year) => ({ value: [year, decade(defect[outcome][year], -10)], one: { tip: tip(year) } }));
    return lineSeries(points, colour, {}, { showSymbol: true, symbol: "circle", symbolSize: 5, itemStyle: { color: colour }, silent: false });
  };
  return {
    grid: SMALL_CHART,
    xAxis: yearAxis(0, Math.max(data.years, 1)),
    yAxis: decadeAxis(-10),
    series: [curve("leak", BLUE), curve("burst", RUST), nextInspection(-10, 0)],
  };
}
