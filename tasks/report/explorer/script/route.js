// The route, drawn to scale from the listing's coordinates and coloured as the segments are. There is no map beneath.

function routeAt(distance) {
  const { distance_m: at, east_m: east, north_m: north } = data.route;
  const next = clamp(placeAfter(at, distance), 1, at.length - 1);
  const share = clamp((distance - at[next - 1]) / (at[next] - at[next - 1]) || 0, 0, 1);
  return [east, north].map((values) => values[next - 1] + share * (values[next] - values[next - 1]));
}

function routeBetween(from, to) {
  const { distance_m: at, east_m: east, north_m: north } = data.route, first = placeAfter(at, from);
  const inner = range(Math.max(placeAfter(at, to) - first, 0)).map((step) => [east[first + step], north[first + step]]);
  return [routeAt(from), ...inner, routeAt(to)];
}

/** Neighbouring segments of one colour are one stroke, and the gravest are drawn last. */
function routeStrokes() {
  const strokes = [];
  for (const segment of segments) {
    const band = bandOf(segment, view.year);
    if (strokes.at(-1)?.band === band) strokes.at(-1).to = segment.end_m;
    else strokes.push({ band, from: segment.start_m, to: segment.end_m });
  }
  const coloured = strokes.sort((a, b) => a.band - b.band).map((one) => ({ ...one, colour: BAND_COLOURS[one.band], width: 5 }));
  const inView = isWholeLine() ? [] : [{ from: view.from, to: view.to, colour: INK, width: 13 }];
  return [{ from: START_M, to: END_M, colour: MUTED, width: 7 }, ...inView, ...coloured];
}

function drawRoute(chart) {
  const { east_m: east, north_m: north } = data.route, [width, height] = [chart.getWidth(), chart.getHeight()];
  const scale = Math.max((greatest(east) - least(east)) / (width - 56), (greatest(north) - least(north)) / (height - 60), 0.01);
  const around = (values, pixels) => {
    const middle = (least(values) + greatest(values)) / 2;
    return { show: false, min: middle - (scale * pixels) / 2, max: middle + (scale * pixels) / 2 };
  };
  const strokes = routeStrokes();
  function renderItem({ dataIndex }, api) {
    const { from, to, colour, width: lineWidth } = strokes[dataIndex];
    const style = { stroke: colour, lineWidth, fill: null, lineJoin: "round", lineCap: "round" };
    return { type: "polyline", shape: { points: routeBetween(from, to).map((point) => api.coord(point)) }, style };
  }
  const ends = [data.route.distance_m[0], data.route.distance_m.at(-1)].map((distance, at, both) =>
    ({ value: routeAt(distance), label: { position: routeAt(distance)[1] > routeAt(both[1 - at])[1] ? "top" : "bottom" },
       name: `${fixed(along(distance), view.system === "us" ? 0 : 1)} ${unit("axis").symbol}` }));
  const label = { ...FONT, show: true, distance: 8, formatter: "{b}", textBorderColor: "#fff", textBorderWidth: 3 };
  chart.setOption({
    animation: false,
    grid: { left: 0, right: 0, top: 0, bottom: 0 },
    xAxis: around(east, width),
    yAxis: around(north, height),
    series: [
      { type: "custom", renderItem, data: strokes.map(() => [0, 0]), silent: true, progressive: 0 },
      { type: "scatter", data: ends, symbolSize: 4, itemStyle: { color: INK, opacity: 1 }, label, silent: true, z: 5 },
    ],
  }, true);
}

function segmentOnRoute(chart, { offsetX: x, offsetY: y }) {
  const [[east, north], [reach]] = [x, x + 1.5 * REACH].map((across) => chart.convertFromPixel("grid", [across, y]));
  const places = range(2001).map((step) => START_M + ((END_M - START_M) * step) / 2000);
  const gaps = places.map(routeAt).map((point) => Math.hypot(point[0] - east, point[1] - north));
  return least(gaps) < reach - east ? segmentAt(places[gaps.indexOf(least(gaps))]) : null;
}

function startRoute() {
  const chart = chartIn(byId("route-chart"));
  let waiting = 0;
  const redraw = () => {
    clearTimeout(waiting);
    waiting = setTimeout(() => chart.getWidth() && drawRoute(chart), 60);
  };
  watchers.push(redraw);
  addEventListener("resize", redraw);
  chart.getZr().on("mousemove", (event) => {
    const segment = segmentOnRoute(chart, event);
    showTip(event.event, segment && segmentTip(segment, view.year));
    chart.getZr().setCursorStyle(segment ? "pointer" : "default");
  });
  chart.getZr().on("globalout", () => showTip(null, null));
  chart.getZr().on("click", (event) => {
    const segment = segmentOnRoute(chart, event);
    if (segment) zoomTo(segment.start_m, segment.end_m);
  });
  drawRoute(chart);
}
