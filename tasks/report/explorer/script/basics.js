// Colours, the making of elements, and the writing of figures. Text only ever enters the page as text nodes.

const INK = "#1c2733", MUTED = "#5b6876", RULE = "#dde2e8", PALE_BLUE = "#9dbfdb", BLUE = "#1f5f99";
const ORANGE = "#e8912d", RUST = "#a5330b", PURPLE = "#6a3d9a", GREEN = "#1b7f6b";
const FONT = { fontFamily: '"Helvetica Neue", Arial, "Liberation Sans", sans-serif', fontSize: 11.5, color: MUTED };
const DAY_MS = 86_400_000, NEGLIGIBLE_PF = 1e-12;

const byId = (id) => document.getElementById(id);
const known = (value) => value !== null && value !== undefined && !Number.isNaN(value);
const range = (count) => Array.from({ length: count }, (_, index) => index);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const least = (values, start = Infinity) => values.reduce((a, b) => (known(b) && b < a ? b : a), start);
const greatest = (values, start = -Infinity) => values.reduce((a, b) => (known(b) && b > a ? b : a), start);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => known(child) && child !== false));
  return node;
}

function button(text, onclick, className = "") {
  return element("button", { type: "button", className, onclick }, text);
}

/** A legend's entry. `look` is a class of report.css, such as "dot" or "dashed". */
function key(name, colour, look = "patch") {
  const mark = element("span", { className: `key ${look}` });
  mark.style.color = colour;
  return element("span", {}, mark, name);
}

const formats = new Map();
function fixed(value, decimals = 0) {
  if (!known(value)) return "–";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  if (!formats.has(decimals)) formats.set(decimals, new Intl.NumberFormat("en-US", digits));
  return value >= 1e9 ? "∞" : formats.get(decimals).format(value);
}

/** `kind` names a unit of units.py, such as "pressure". */
const unit = (kind) => data.units[view.system][kind];
const inUnits = (value, kind) => (known(value) ? value / unit(kind).size : NaN);
const figure = (value, kind) => fixed(inUnits(value, kind), unit(kind).decimals);
const measure = (value, kind) => (known(value) ? `${figure(value, kind)} ${unit(kind).symbol}` : "–");
const percent = (value, decimals = 0) => (known(value) ? `${fixed(value, decimals)}%` : "–");
const words = (name) => (known(name) ? name.replaceAll("_", " ") : "–");
const counted = (count, noun) => `${fixed(count)} ${noun}${count === 1 ? "" : "s"}`;
const exponent = (value, decimals) => value.toExponential(decimals).replace(/e([-+])(\d)$/, "e$10$2");

function probability(pf) {
  if (!known(pf)) return "no figure";
  return pf < NEGLIGIBLE_PF ? "< 1e-12" : exponent(pf, 1);
}

function oClock(degrees) {
  if (!known(degrees)) return "–";
  const minutes = Math.round(degrees * 2 + 720) % 720;
  return `${Math.floor(minutes / 60) || 12}:${String(minutes % 60).padStart(2, "0")}`;
}

/** The first place in a sorted list that holds more than the value. */
function placeAfter(sorted, value) {
  let low = 0, high = sorted.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The text of a block that packing.py wrote. */
function unpack(id) {
  const text = atob(byId(id).textContent), bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function chartIn(node) {
  const chart = echarts.init(node);
  new ResizeObserver(() => node.clientWidth && node.clientWidth !== chart.getWidth() && chart.resize()).observe(node);
  return chart;
}

/** An axis of ECharts in the report's style. */
function axis(options, formatter = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 4 })) {
  return {
    type: "value",
    nameLocation: "middle",
    nameGap: 26,
    nameTextStyle: FONT,
    axisLine: { show: true, onZero: false, lineStyle: { color: MUTED } },
    axisTick: { show: false },
    splitLine: { lineStyle: { color: "#edf0f4" } },
    ...options,
    axisLabel: { ...FONT, hideOverlap: true, formatter, ...options.axisLabel },
  };
}

/** Probabilities are drawn as exponents, held above a floor. */
const decadeAxis = (floor, options) =>
  axis({ min: floor, max: 0, interval: 2, ...options }, (power) =>
    power === 0 ? "1" : (power === floor ? "≤" : "") + exponent(10 ** power, 0));
const decade = (pf, floor) => (known(pf) ? Math.max(Math.log10(pf), floor) : NaN);
const clockAxis = (options) => axis({ min: 0, max: 360, interval: 90, inverse: true, ...options }, oClock);

/** A line that keeps its small steps, which a line series would smooth into slopes. A missing value leaves a gap. */
function stepSeries(points, stroke, { type = "solid", width = 1.7 } = {}, z = 2) {
  const pieces = [[]], style = { stroke, lineWidth: width, lineDash: type, fill: null };
  for (const point of points) known(point[1]) ? pieces.at(-1).push(point) : pieces.push([]);
  const drawn = pieces.filter((piece) => piece.length);
  const renderItem = ({ dataIndex }, api) =>
    ({ type: "polyline", shape: { points: drawn[dataIndex].map((point) => api.coord(point)) }, style });
  return { type: "custom", data: drawn.map((piece) => piece[0]), renderItem, clip: true, silent: true, z };
}

function lineSeries(points, color, style = {}, options = {}) {
  const lineStyle = { color, width: 1.7, ...style };
  return { type: "line", data: points, showSymbol: false, silent: true, lineStyle, ...options };
}
