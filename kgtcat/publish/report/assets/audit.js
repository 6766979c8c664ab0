// The audit view: what was found wrong when the version was built.

const CHECKS = rowsOf(DATA.audit.checks);
const standing = (finding) => (finding.waived ? "waived" : finding.severity);
const findingCount = (kind) => CHECKS.reduce((sum, check) => sum + (standing(check) === kind ? check.len : 0), 0);

function findingText(finding) {
  const source = finding.source_file && joined([finding.source_file, finding.source_line && `line ${finding.source_line}`], ", ");
  const advice = finding.waived ? `Waived: ${finding.waiver_reason}` : finding.remedy;
  return [el("p", finding.message), el("p.quiet", joined([advice, source]))];
}

const FINDING_COLUMNS = [
  { title: "Severity", key: "severity", cell: (finding) => tag(standing(finding)) },
  { title: "Check", key: "check_name", cell: (finding) => el("code", finding.check_name) },
  EVENT_COLUMN,
  { title: "Station", key: "station" },
  { title: "Finding", key: "message", kind: "prose", cell: findingText },
];

function auditOverview() {
  const { n_held, n_expectations } = DATA.audit;
  const rows = CHECKS.map((check) => [el("code", check.check_name), tag(standing(check)), thousands(check.len)]);
  return el(
    "div.overview",
    el(
      "div.block",
      el("h2", `${counted(findingCount("error"), "error")}, ${counted(findingCount("warning"), "warning")}`),
      el("p.quiet", `As audited when ${DATA.version} was built. ${thousands(n_held)} of ${counted(n_expectations, "expectation")} held.`),
    ),
    rows.length > 0 && block("By check", plainTable(null, rows, 1)),
  );
}

function auditView() {
  const table = new Table(el("div.table"), "finding", FINDING_COLUMNS, FINDINGS);
  const kinds = new Set();
  const search = searchBox("Search id, station or text", apply);
  const check = dropdown("Any check", distinct(CHECKS.map((row) => row.check_name)), apply);
  const choices = [...new Set(CHECKS.map(standing))].map((key) => ({ key, label: key, count: findingCount(key) }));
  function apply() {
    const matches = matcher(search.value);
    table.filter(
      (row) =>
        (!kinds.size || kinds.has(standing(row))) &&
        (!check.value || row.check_name === check.value) &&
        matches(searchable(joined([row.event_id, row.station, row.message], " "))),
    );
  }
  fill(byId("audit"), el("div.controls", search, chips(choices, kinds, apply), check), el("div.split", auditOverview(), table.node));
  return { table };
}
