// One event: its level and why, its picks, origins, findings and history.

const OUTCOME_SIGNS = { pass: "✓", fail: "✗", unknown: "?" };
const criteriaNamed = (name) => DATA.criteria.find((criteria) => criteria.name === name);
const magnitudeText = (event) => event.magnitude != null && `${event.magnitude_type ?? "M"} ${event.magnitude.toFixed(1)}`;

/** `actions` has `step(direction)` and `zoom()`. */
function drawPanel(event, actions) {
  const hasDetail = gradesOf(event).length > 0 || historyOf(event).length > 0;
  fill(
    byId("panel"),
    el(
      "div.panel-head",
      el("h2", event.event_id, simulatedTag(event)),
      isPlaced(event) && button("Zoom to", "Zoom the map to this event", actions.zoom),
      button("↑", "Previous event", () => actions.step(-1)),
      button("↓", "Next event", () => actions.step(1)),
      button("✕", "Close", () => go({ event: null })),
    ),
    el(
      "div.panel-body",
      el(
        "section.block",
        event.simulated && el("p.notice.simulated", el("b", "SIMULATED."), " This event rests on simulated records."),
        event.comment && el("p", event.comment),
        verdict(event),
        facts(event),
      ),
      findingsBlock(event),
      hasDetail
        ? [gradesBlock(event), picksBlock(event), historyBlock(event), originsBlock(event)]
        : el("p.quiet", "Its clauses, picks and history were left out to keep this file small. ", el("code", "kgtcat explain"), " shows them."),
    ),
  );
  byId("panel").scrollTop = 0;
}

function verdict(event) {
  const confidence = criteriaNamed(event.gt_basis)?.confidence;
  const words = !event.gt_level
    ? [el("b", "No level."), " It passes none of the criteria."]
    : event.gt_basis === "blast_log"
      ? [el("b", `${event.gt_level} by the blast log.`), event.gt_km ? ` The shot was logged to within ${event.gt_km} km.` : " The log gives the shot's exact position."]
      : [
          el("b", `${event.gt_level} by ${event.gt_basis}.`),
          ` The epicentre is within ${event.gt_km} km of the truth`,
          confidence ? `, at a stated confidence of ${percent(confidence)}.` : "; these criteria state no confidence.",
        ];
  const remarks = joined(
    [
      event.gt_offset_km > 0 && `The level vouches for an epicentre ${fixed(event.gt_offset_km, 2)} km from this one.`,
      event.mislocation_km != null && `The seismic solution misses the shot by ${fixed(event.mislocation_km, 2)} km.`,
      event.status !== "located" && `Not located here: ${event.status}.`,
    ],
    " ",
  );
  return el("div.verdict", { style: `--colour: ${levelColour(event.gt_km)}` }, el("p", words), el("p.quiet", remarks));
}

function facts(event) {
  const degrees = (value, sides) => `${Math.abs(value).toFixed(4)}°${sides[+(value < 0)]}`;
  const odds = event.p_explosion != null && `P(explosion) ${fixed(event.p_explosion, 2)}`;
  const entries = [
    ["Origin time, UTC", utc(event.time, 22), "double"],
    ["First pick, UTC", utc(event.first_pick_time, 22), "double"],
    ["Epicentre", isPlaced(event) && `${degrees(event.latitude, "NS")} ${degrees(event.longitude, "EW")}`, "double"],
    ["Depth", fixed(event.depth_km, 1, " km")],
    ["Magnitude", magnitudeText(event)],
    ["Type", event.event_type],
    ["Agency", event.agency],
    ["Stations", fixed(event.n_stations, 0)],
    ["Nearest", fixed(event.nearest_km, 1, " km")],
    ["Gap", fixed(event.gap_deg, 0, "°")],
    ["Second gap", fixed(event.secondary_gap_deg, 0, "°")],
    ["RMS", fixed(event.rms_s, 2, " s")],
    ["SEH, 1σ", fixed(event.seh_km, 2, " km")],
    ["SEZ, 1σ", fixed(event.sez_km, 2, " km")],
    ["Quality", event.quality],
    ["Waveforms say", odds && joined([event.label, odds], ", "), "double"],
  ];
  return el("dl.facts", entries.map(([name, value, width]) => !!value && el(`div.${width ?? ""}`, el("dt", name), el("dd", value))));
}

/** Short, unless rounding would make a figure look equal to its limit. */
function observedText(value, condition) {
  if (value == null) return "not known";
  const short = +value.toFixed(Math.abs(value) >= 10 ? 1 : 2);
  return String(condition.match(/\d*\.?\d+/g)?.some((limit) => +limit === Math.abs(short)) ? value : short);
}

function gradesBlock(event) {
  const card = (grade) => {
    const criteria = criteriaNamed(grade.criteria);
    const clauses = criteria.clauses.map(([name, condition]) => {
      const at = grade.clause.indexOf(name);
      const outcome = grade.outcomes[at];
      const values = Object.values(JSON.parse(grade.observed[at])).map((value) => observedText(value, condition));
      const sign = el("span", { role: "img", "aria-label": outcome }, OUTCOME_SIGNS[outcome]);
      return el(`div.clause.${outcome}`, { title: name }, sign, el("code", condition), el("span", values.join(", ")));
    });
    const basis = joined([`GT${criteria.level_km}`, grade.graded_on && `graded on ${grade.graded_on}`], ", ");
    return el("div.grade", el("p", el("b", criteria.name), el("span.quiet", basis), tag(grade.outcome)), clauses, el("p.quiet", grade.reason));
  };
  const grades = DATA.criteria.flatMap(({ name }) => gradesOf(event).filter((grade) => grade.criteria === name));
  return grades.length > 0 && block("Clauses", grades.map(card));
}

/** The criteria that graded an origin, by name. */
const gradersOf = (event, originId) =>
  gradesOf(event).filter((grade) => grade.origin_id === originId).map((grade) => grade.criteria).join(", ");

function picksBlock(event) {
  const kindOf = (id) => originsOf(event).find((origin) => origin.origin_id === id)?.origin_kind;
  const choices = arrivalListsOf(event).map(({ origin_id }) => ({ id: origin_id, isAll: origin_id == null || kindOf(origin_id) === "located" }));
  if (!choices.length) return null;
  choices.sort((one, other) => other.isAll - one.isAll);
  const shown = el("div.block");
  const buttons = choices.map((choice) =>
    el("button", { onclick: () => show(choice) }, choice.isAll ? "All picks" : `Those of ${gradersOf(event, choice.id)}`),
  );
  function show(choice) {
    buttons.forEach((node, at) => node.setAttribute("aria-pressed", choices[at] === choice));
    const arrivals = arrivalsOf(event, choice.id);
    const placed = arrivals.filter((arrival) => arrival.azimuth_deg != null && arrival.distance_km != null);
    fill(shown, placed.length > 0 && el("div.charts", azimuthRose(placed), residualPlot(placed)), pickList(arrivals));
  }
  show(choices[0]);
  return block("Azimuths and residuals", choices.length > 1 && el("div.chips", buttons), shown);
}

function pickList(arrivals) {
  const rows = arrivals.map((pick) => [
    `${stationCode(pick)} ${pick.phase}`,
    pick.reason ?? (pick.used ? "" : "not used"),
    fixed(pick.distance_km, 1),
    fixed(pick.azimuth_deg, 0),
    fixed(pick.residual_s, 2),
  ]);
  const summary = `${counted(arrivals.length, "pick")}, ${arrivals.filter((pick) => pick.used).length} used`;
  return el("details", el("summary.quiet", summary), plainTable(["Pick", "", "km", "Azimuth", "Residual, s"], rows, 2));
}

function originsBlock(event) {
  const describe = (origin) => {
    const source = origin.origin_kind === "graded" ? gradersOf(event, origin.origin_id) : origin.agency;
    const roles = joined([origin.shown && "on the map", origin.vouched && event.gt_level]);
    const awayKm = isPlaced(origin) && isPlaced(event) ? latLng(origin).distanceTo(latLng(event)) / 1000 : null;
    const name = [`${origin.origin_kind.replace("_", " ")} `, el("span.quiet", source), roles && [" ", el("span.tag", roles)]];
    return [name, fixed(awayKm, 2), fixed(origin.depth_km, 1, origin.depth_fixed ? " held" : ""), fixed(origin.ellipse_major_km, 2)];
  };
  const origins = originsOf(event);
  return origins.length > 0 && block("Origins, in km", plainTable(["", "Away", "Depth", "95 % axis"], origins.map(describe), 1));
}

function findingsBlock(event) {
  const line = (finding) => el("div", el("p", tag(standing(finding)), " ", el("code", finding.check_name)), findingText(finding));
  return findingsOf(event).length > 0 && block("Findings", findingsOf(event).map(line));
}

function historyBlock(event) {
  const dates = new Map(DATA.versions);
  const step = (row) => {
    const isRegraded = ["promoted", "demoted"].includes(row.change);
    const what = [row.change && [tag(row.change), " "], isRegraded ? levelChange(row) : levelLabel(row.new_gt_level)];
    const why = row.change && el("span.quiet", row.cause ? ` · cause: ${row.cause}` : " · cause not traced here");
    return [el("b", { title: dates.get(row.version) }, row.version), el("div", el("p", what, why), el("p.quiet", row.detail))];
  };
  const steps = historyOf(event);
  const isSettled = steps.length > 0 && steps.at(-1).version !== DATA.version;
  return block("History", el("div.steps", steps.map(step)), isSettled && el("p.quiet", `Unchanged since, up to ${DATA.version}.`));
}
