// A list that can be sorted, filtered and searched, a page at a time.

const PAGE_ROWS = 12;
const collator = new Intl.Collator("en", { numeric: true });

/**
 * `columns()` gives each column's `name`, a row's `value` to sort by, and optionally its `cell`. `filters` names tests
 * of a row, and `text` is what a search looks through. A search covers the whole line; otherwise the list follows the zoom.
 */
function startGrid(node, { noun, rows, columns, filters, text, open, sortedBy, descending = false }) {
  const state = { sortedBy, descending, page: 0 };
  const restart = () => draw({ page: 0 });
  const search = element("input", { type: "search", placeholder: "Feature, joint or rule", ariaLabel: `Search ${noun}s`, oninput: restart });
  const choices = Object.keys(filters).map((name) => element("option", {}, name));
  const filter = element("select", { ariaLabel: `Filter ${noun}s`, onchange: restart }, choices);
  const count = element("span", { className: "note", role: "status" }), table = element("table");
  const back = button("Previous", () => draw({ page: state.page - 1 })), on = button("Next", () => draw({ page: state.page + 1 }));
  node.append(element("div", { className: "controls" }, search, filter, count, back, on), element("div", { className: "scroll" }, table));

  function found({ value }) {
    const wanted = search.value.trim().toLowerCase(), sign = state.descending ? -1 : 1;
    const inView = (row) => isWholeLine() || (known(row.distance_m) && view.from <= row.distance_m && row.distance_m <= view.to);
    const isWanted = wanted ? (row) => text(row).some((part) => part?.toLowerCase().includes(wanted)) : inView;
    const keyed = rows.filter((row) => isWanted(row) && filters[filter.value](row)).map((row) => [value(row), row]);
    const order = (a, b) => (typeof a === "string" ? collator.compare(a, b) : (a > b) - (a < b));
    return keyed.sort(([a], [b]) => (known(a) && known(b) ? sign * order(a, b) : known(b) - known(a))).map(([, row]) => row);
  }

  function heading({ name, className = "" }, index) {
    const isSorted = index === state.sortedBy;
    const sort = () => {
      draw({ sortedBy: index, descending: isSorted ? !state.descending : className === "number", page: 0 });
      table.querySelectorAll("th button")[index].focus();
    };
    const ariaSort = isSorted ? (state.descending ? "descending" : "ascending") : "none";
    return element("th", { scope: "col", className, ariaSort }, button(name, sort, "plain"));
  }

  function draw(changes) {
    Object.assign(state, changes);
    const shown = columns(), all = found(shown[state.sortedBy]), first = state.page * PAGE_ROWS;
    const page = all.slice(first, first + PAGE_ROWS);
    const cells = (row) => shown.map(({ value, cell = (one) => value(one) ?? "–", className = "text", mark }) =>
      element("td", { className: [className, mark?.(row)].filter(Boolean).join(" ") }, cell(row)));
    const line = (row) => element("tr", { onclick: (event) => event.target.closest("a") || open(row) }, cells(row));
    table.replaceChildren(element("thead", {}, element("tr", {}, shown.map(heading))), element("tbody", {}, page.map(line)));
    const where = search.value.trim() || isWholeLine() ? "" : ` from ${figure(view.from, "axis")} to ${measure(view.to, "axis")}`;
    count.textContent = (all.length ? `${fixed(first + 1)} to ${fixed(first + page.length)} of ` : "") + counted(all.length, noun) + where;
    [back.disabled, on.disabled] = [!first, first + PAGE_ROWS >= all.length];
  }

  let waiting = 0;
  watchers.push(() => {
    clearTimeout(waiting);
    waiting = setTimeout(restart, 120); // not at every step of a drag
  });
  restart();
}
