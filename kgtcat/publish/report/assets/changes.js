// The changes view: what differs from another version, and which inputs did it.

const settingText = (value) => (value == null ? "not set" : typeof value === "string" ? value : JSON.stringify(value).replaceAll('"', "").replaceAll(",", ", "));
const causesOf = (change) => change.cause.split(", ");

const CHANGE_COLUMNS = [
  EVENT_COLUMN,
  { title: "Change", key: "change", cell: (row) => tag(row.change) },
  { title: "Level", key: "new_gt_level", cell: changedLevels },
  { title: "Cause", key: "cause", hint: "Each input whose change alone, or whose reversal alone, alters this" },
  { title: "Shift, km", key: "shift_km", kind: "number", cell: (row) => fixed(row.shift_km, 2) },
  { title: "Detail", key: "detail", kind: "prose" },
];

function changedLevels(row) {
  if (["promoted", "demoted"].includes(row.change)) return levelChange(row);
  return levelLabel(row.new_gt_level ?? row.old_gt_level);
}

function changesOverview({ since, flows, settings, commits }) {
  const flowRows = rowsOf(flows).map((flow) => [
    ["promoted", "demoted"].includes(flow.change) ? levelChange(flow) : [changedLevels(flow), ` ${flow.change}`],
    thousands(flow.len),
  ]);
  const setting = ([name, before, after]) => el("p", el("code", name), el("br"), `${settingText(before)} → ${settingText(after)}`);
  const commit = ([number, date, author, message]) => el("div", el("p", message), el("p.quiet", joined([`commit ${number}`, date, author])));
  return el(
    "div.overview",
    el("h2", `From ${since} to ${DATA.version}`),
    block("Levels", flowRows.length ? plainTable(null, flowRows, 1) : "No level changed."),
    settings.length > 0 && block("Settings that differ", settings.map(setting)),
    commits.length > 0 && block("Logged in between", commits.slice(-20).map(commit), commits.length > 20 && el("p.quiet", `The last 20 of ${commits.length}.`)),
  );
}

function changesView() {
  if (!DATA.changes) {
    fill(byId("changes"), el("p.empty", `This report compares ${DATA.version} with no other version.`));
    return {};
  }
  const table = new Table(el("div.table"), "change", CHANGE_COLUMNS, CHANGES);
  const kinds = new Set();
  const search = searchBox("Search id or detail", apply);
  const cause = dropdown("Any cause", distinct(CHANGES.flatMap(causesOf)), apply);
  const choices = DATA.changes.counts.map(([key, count]) => ({ key, label: key, count }));
  function apply() {
    const matches = matcher(search.value);
    table.filter(
      (row) =>
        (!kinds.size || kinds.has(row.change)) &&
        (!cause.value || causesOf(row).includes(cause.value)) &&
        matches(searchable(joined([row.event_id, row.detail], " "))),
    );
  }
  fill(byId("changes"), el("div.controls", search, chips(choices, kinds, apply), cause), el("div.split", changesOverview(DATA.changes), table.node));
  return { table };
}
