// The embedded result as rows, and what the reader has chosen to look at.

const data = JSON.parse(await unpack("explorer-data"));
const YEARS = data.years + 1, [START_M, END_M] = data.extent_m, SHORTEST_VIEW_M = 2;
const OUTCOMES = { burst: "Bursts", leak: "Small leaks" };
const RESTORING = ["sleeve", "wrap", "cut_out", "ground_out", "not_found"];

/** Columns as a list of objects, without the columns that are named. */
function rowsOf(columns, count, ...others) {
  const names = Object.keys(columns).filter((name) => Array.isArray(columns[name]) && !others.includes(name));
  return range(count).map((index) => Object.fromEntries(names.map((name) => [name, columns[name][index]])));
}

/** Give each row its probabilities by year. See `curves` in packing.py. */
function addCurves(rows, columns, names) {
  for (const name of names) {
    let sum = 0;
    const all = new Float64Array(columns[name].length);
    columns[name].forEach((step, index) => (all[index] = (sum += step) < 0 ? NaN : 10 ** (-sum / 1000)));
    rows.forEach((row, index) => (row[name] = all.subarray(index * YEARS, (index + 1) * YEARS)));
  }
}

const PER_KM = ["burst", "leak", "rupture"].flatMap((name) => [name, `${name}_after_plan`]);
const segments = rowsOf(data.segments, data.segments.first.length, ...PER_KM);
addCurves(segments, data.segments, PER_KM);

const digs = rowsOf(data.digs, data.digs.dig.length);
const defects = rowsOf(data.defects, data.defects.kind.length, "burst", "leak");
addCurves(defects.filter((defect) => defect.status === "assessed"), data.defects, ["burst", "leak"]);
defects.forEach((defect, index) => (defect.index = index));
for (const entry of rowsOf(data.history, data.history.defect.length)) (defects[entry.defect].history ??= []).push(entry);
const defectsById = new Map(defects.map((defect) => [defect.feature_id, defect]));
const placedDefects = defects.filter((defect) => known(defect.distance_m));
const placedAt = placedDefects.map((defect) => defect.distance_m);
const defectsBetween = (from, to) => placedDefects.slice(placeAfter(placedAt, from - 1e-6), placeAfter(placedAt, to));

const view = { system: data.system, year: data.plan_years, dug: false, forecast: false, from: START_M, to: END_M };
const watchers = [];

/** Change the view. Each watcher is given the names of what changed. */
function change(changes) {
  Object.assign(view, changes);
  for (const watcher of watchers) watcher(Object.keys(changes));
}

function zoomTo(from, to) {
  const length = clamp(to - from, SHORTEST_VIEW_M, END_M - START_M);
  const start = clamp((from + to - length) / 2, START_M, END_M - length);
  change({ from: start, to: start + length });
}

const isWholeLine = () => view.to - view.from >= (END_M - START_M) * (1 - 1e-9);
const yearsTo = (date) => (Date.parse(date) - Date.parse(data.date)) / DAY_MS / 365.25;
const segmentAt = (distance) => segments[Math.max(placeAfter(data.segments.start_m, distance) - 1, 0)];
const segmentName = ({ first, last }) => (first === last ? `Segment ${first}` : `Segments ${first} to ${last}`);
const perKm = (segment, outcome, year = view.year) => segment[outcome + (view.dug ? "_after_plan" : "")][year];

const BAND_COLOURS = Object.values(data.bands), BAND_ENDS = [0.1, 1, 10, 100, 1000, Infinity];

/** The colour band of the worse of bursts and leaks, each against its own target. The last is for a missing figure. */
function bandOf(segment, year) {
  const burst = perKm(segment, "burst", year) / segment.burst_target;
  const leak = perKm(segment, "leak", year) / segment.leak_target;
  const band = BAND_ENDS.findIndex((end) => Math.max(burst, leak) <= end * (1 + 1e-9));
  return band < 0 || (segment.not_inspected && BAND_ENDS[band] <= 1) ? BAND_ENDS.length : band;
}

/** A member of a cluster is assessed, and dug, as that cluster. */
const assessedAs = (defect) => (defect.status === "in_cluster" && defectsById.get(defect.cluster_id)) || defect;
const digNumber = (defect) => assessedAs(defect).dig;
const isRepaired = (defect) => defect.status === "repaired" || RESTORING.includes(defect.repair);

/** Cumulative, without digging. Null for a defect that has no probability. */
function pfOf(defect, year = view.year) {
  if (!defect.burst) return null;
  return year === data.plan_years ? defect.pf_next_inspection ?? NaN : Math.min(defect.burst[year] + defect.leak[year], 1);
}

/** Equally likely depths, in % of the wall, that growth adds by a year. Null where depth is not forecast. */
function addedDepths(defect, year) {
  if (defect.status !== "assessed" || defect.kind === "crack" || isRepaired(defect)) return null;
  const stopped = defect.repair === "recoat" && defect.surface === "external" && defect.kind === "metal_loss";
  const years = Math.max(Math.min(year, stopped ? yearsTo(defect.repair_date) : year) + (defect.age_years ?? 0), 0);
  const share = 100 / defect.wall_thickness_mm, rate = defect.growth_mean_mm_per_year;
  if (known(rate)) return data.laws.rates[defect.law].map((factor) => factor * rate * years * share);
  const table = data.laws.added_mm, whole = Math.min(Math.floor(years), table.length - 2);
  return table[whole].map((mm, at) => (mm + (table[whole + 1][at] - mm) * (years - whole)) * share);
}

const depthToday = (defect) => (defect.true_depth_pct ?? defect.depth_pct) + data.laws.error_mean_pct;

function meanDepth(defect, year) {
  const added = addedDepths(defect, year);
  return added ? Math.min(depthToday(defect) + added.reduce((a, b) => a + b) / added.length, 100) : defect.depth_pct;
}

/** The depths that the true one is under with a chance of 5%, 50% and 95%. */
function depthBand(defect, year) {
  const today = depthToday(defect), sd = defect.depth_sd_pct ?? data.laws.error_sd_pct;
  const sums = addedDepths(defect, year).flatMap((added) => data.laws.errors.map((error) => today + sd * error + added));
  const sorted = Float64Array.from(sums).sort();
  return [0.05, 0.5, 0.95].map((share) => clamp(sorted[Math.floor(share * sorted.length)], 0, 100));
}
