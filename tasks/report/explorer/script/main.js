// The controls, the switch of units, and the start.

/** The page's still parts were written in both systems of units. What the script has made moves across. */
let otherPage = null;
async function switchUnits(system) {
  otherPage ??= unpack("other-units").then((html) => ({ node: new DOMParser().parseFromString(html, "text/html").getElementById("page") }));
  const other = await otherPage, [shown, next] = [byId("page"), other.node];
  if (system === view.system) return;
  const [scrolled, focused] = [scrollY, document.activeElement];
  for (const kept of shown.querySelectorAll("[data-keep]")) {
    const gap = next.querySelector(`#${kept.id}`);
    kept.replaceWith(gap.cloneNode());
    gap.replaceWith(kept);
  }
  shown.replaceWith(next);
  other.node = shown;
  change({ system });
  addOpeners();
  scrollTo(0, scrolled);
  focused.focus({ preventScroll: true });
}

/** In the still tables, the names of defects and digs that this file holds become buttons. */
function addOpeners() {
  for (const cell of document.querySelectorAll("td.opens-defect, td.opens-dig")) {
    const name = cell.textContent, isDig = cell.classList.contains("opens-dig");
    const target = isDig ? digs[Number(name.replaceAll(",", "")) - 1] : defectsById.get(name);
    if (target) cell.replaceChildren(button(name, () => (isDig ? openDig : openDefect)(target), "plain link"));
  }
}

function showControls() {
  const ends = { from: view.from, to: view.to };
  for (const [name, distance] of Object.entries(ends)) byId(name).value = +along(distance).toFixed(unit("axis").decimals);
  byId("distance-unit").textContent = unit("axis").symbol;
  byId("year").value = view.year;
  byId("year-name").textContent = `${view.year} (${Number(data.date.slice(0, 4)) + view.year})`;
  for (const system of ["metric", "us"]) byId(`in-${system}`).ariaPressed = system === view.system;
}

function startControls() {
  const zoomBy = (factor) => () => {
    const middle = (view.from + view.to) / 2, half = ((view.to - view.from) * factor) / 2;
    zoomTo(middle - half, middle + half);
  };
  const typed = (name) => byId(name).valueAsNumber * unit("axis").size;
  const zoomAsTyped = (name) => () => {
    const [from, to, length] = [typed("from"), typed("to"), Math.min(view.to - view.from, 1000)];
    if (!known(from + to)) showControls();
    else if (from < to) zoomTo(Math.max(from, START_M), Math.min(to, END_M));
    else zoomTo(...(name === "from" ? [from, from + length] : [to - length, to]));
  };
  for (const name of ["from", "to"]) byId(name).onchange = zoomAsTyped(name);
  byId("zoom-in").onclick = zoomBy(0.4);
  byId("zoom-out").onclick = zoomBy(2.5);
  byId("whole-line").onclick = () => zoomTo(START_M, END_M);
  byId("year").oninput = ({ target }) => change({ year: target.valueAsNumber });
  for (const name of ["dug", "forecast"]) byId(name).onchange = ({ target }) => change({ [name]: target.checked });
  for (const system of ["metric", "us"]) byId(`in-${system}`).onclick = () => switchUnits(system);
  byId("close-detail").onclick = () => byId("detail").close();
  byId("detail").addEventListener("click", ({ target }) => target === byId("detail") && target.close());
  byId("detail").onclose = () => showTip(null, null);
  watchers.push(showControls);
  showControls();
}

// Should anything fail, the still page comes back.
try {
  const hasRoute = data.route.distance_m.length > 0 && segments.length > 0;
  byId("route").hidden = !hasRoute;
  document.documentElement.classList.add("scripted");
  lineChart.resize();
  startControls();
  drawLine();
  startLists();
  showOverdue();
  addOpeners();
  if (hasRoute) startRoute();
} catch (error) {
  document.documentElement.classList.remove("scripted");
  throw error;
}
