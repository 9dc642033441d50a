// The columns and filters of the lists of defects and of digs.

function numberColumn(name, field, decimals = 0) {
  return { name, className: "number", value: (row) => row[field], cell: (row) => fixed(row[field], decimals) };
}

function unitColumn(name, field, kind) {
  return { ...numberColumn(`${name} (${unit(kind).symbol})`, field), cell: (row) => figure(row[field], kind) };
}

const textColumn = (name, field) => ({ name, value: (row) => row[field] });
// The row takes the click. The button is there for the keyboard.
const opener = (text) => button(text, null, "plain link");

function standing(defect) {
  if (isRepaired(defect)) return "repaired";
  if (defect.status === "assessed") return defect.converged ? "assessed" : "not converged";
  return words(defect.status);
}

function defectColumns() {
  const pfCell = (row) => (row.burst ? probability(pfOf(row)) : "–");
  const pfValue = (row) => (row.burst && !known(pfOf(row)) ? Infinity : pfOf(row)); // a missing figure is the worst
  return [
    { ...textColumn("Feature", "feature_id"), cell: (row) => opener(row.feature_id) },
    { name: "Kind", value: (row) => words(row.kind) },
    textColumn("Joint", "joint"),
    unitColumn("At", "distance_m", "odometer"),
    { ...numberColumn("Clock", "clock_deg"), cell: (row) => oClock(row.clock_deg) },
    numberColumn("Depth (%)", "depth_pct"),
    unitColumn("Length", "length_mm", "size"),
    unitColumn("Growth", "growth_mean_mm_per_year", "rate"),
    numberColumn("ERF", "erf", 3),
    { name: `Probability by year ${view.year}`, className: "number", value: pfValue, cell: pfCell },
    { name: "Status", value: standing },
    { name: "Dig", className: "number", value: (row) => digNumber(row) || null },
  ];
}

function digColumns() {
  return [
    { ...numberColumn("Dig", "dig"), cell: (row) => opener(`Dig ${row.dig}`), className: "text" },
    { ...textColumn("Dig by", "due_date"), mark: (row) => isOverdue(row) && "overdue" },
    textColumn("Joint", "joint"),
    textColumn("Tier", "tier"),
    numberColumn("Site", "site"),
    unitColumn("From", "distance_m", "odometer"),
    textColumn("Driver", "driver"),
    textColumn("For defect", "driver_feature_id"),
    numberColumn("Its depth (%)", "driver_depth_pct"),
    numberColumn("Deepest (%)", "deepest_depth_pct"),
    numberColumn("ERF", "erf", 2),
    numberColumn("Vendor's ERF", "vendor_erf", 2),
    { ...textColumn("Rule", "rule"), className: "prose" },
    { ...textColumn("Sheet", "sheet"), cell: (row) => (row.sheet ? element("a", { href: row.sheet }, "Sheet") : "–") },
  ];
}

/** Only those that something passes are offered. */
const useful = (filters, rows) => Object.fromEntries(Object.entries(filters).filter(([, test]) => rows.some(test)));

function startLists() {
  const ofKind = (kind) => [`Kind: ${words(kind)}`, (row) => row.kind === kind];
  const defectFilters = {
    "All anomalies": () => true,
    "In the plan": (row) => digNumber(row) > 0,
    "Not in the plan": (row) => !digNumber(row),
    "Assessed": (row) => row.status === "assessed",
    "Not assessed": (row) => row.status === "not_assessed",
    "Not converged": (row) => standing(row) === "not converged",
    "Repaired": isRepaired,
    "Under a rule": (row) => known(row.rule),
    "ERF over 1": (row) => row.erf > 1,
    "40% deep or more": (row) => row.depth_pct >= 40,
    ...Object.fromEntries([...new Set(data.defects.kind)].map(ofKind)),
  };
  const digFilters = {
    "All digs": () => true,
    "Due within a year of the inspection": (row) => yearsTo(row.due_date) <= 1.01,
    "Overdue today": isOverdue,
    "Immediate": (row) => row.tier === "immediate",
    "Scheduled": (row) => row.tier === "scheduled",
    "Only if the next inspection is late": (row) => row.tier === "if inspection is late",
    "For bursts": (row) => row.driver === "burst",
    "For small leaks": (row) => row.driver === "leak",
    "To check the tool": (row) => row.driver === "check",
    "Under a rule": (row) => known(row.rule),
  };
  if (defects.length) {
    startGrid(byId("defect-list"), {
      noun: "feature", rows: defects, columns: defectColumns, filters: useful(defectFilters, defects), open: openDefect,
      text: (row) => [row.feature_id, row.joint, row.rule, row.section, row.cluster_id], sortedBy: 9, descending: true,
    });
  }
  if (digs.length) {
    startGrid(byId("dig-list"), {
      noun: "dig", rows: digs, columns: digColumns, filters: useful(digFilters, digs), open: openDig,
      text: (row) => [row.joint, row.driver_feature_id, row.rule, row.due_date], sortedBy: 0,
    });
  }
}
