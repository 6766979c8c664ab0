// The events view: filters that narrow the map and the table together.

const DAY_MS = 86_400_000;

function eventColumns() {
  const figure = (title, key, decimals) => ({ title, key, kind: "number", cell: (event) => fixed(event[key], decimals) });
  const columns = [
    EVENT_COLUMN,
    { title: "Level", key: "gt_km", cell: (event) => levelLabel(event.gt_level, event.gt_level ?? "none") },
    { title: "Time, UTC", key: "time", cell: (event) => utc(event.time) },
    figure("Mag", "magnitude", 1),
    figure("Depth", "depth_km", 1),
    figure("Stations", "n_stations", 0),
    figure("Gap", "gap_deg", 0),
    figure("Nearest", "nearest_km", 1),
    figure("RMS", "rms_s", 2),
    { title: "Basis", key: "gt_basis" },
    { title: "Type", key: "event_type" },
    { title: "Agency", key: "agency" },
    figure("Latitude", "latitude", 4),
    figure("Longitude", "longitude", 4),
    { title: "Remark", key: "comment" },
  ];
  const filled = columns.filter(({ key }, at) => at < 3 || EVENTS.some((event) => event[key] != null));
  return filled.map((column) => ({ ...column, hint: joined([column.key, DATA.meanings[column.key]], ": ") }));
}

/** One choice per colour on the map, so these are its legend too. */
function levelChoices() {
  const choices = [...grouped(EVENTS, (event) => levelColour(event.gt_km))].map(([key, events]) => {
    const kms = [...new Set(events.map((event) => event.gt_km))].sort((one, other) => one - other);
    const level = kms[0] == null ? null : `GT${kms[0]}`;
    const label = kms.length > 1 ? levelLabel(level, `${level}–${kms.at(-1)}`) : levelLabel(level);
    return { key, label, count: events.length, km: kms[0] ?? Infinity };
  });
  return choices.sort((one, other) => one.km - other.km);
}

function eventSubsets() {
  const subsets = [
    [`Changed since ${DATA.changes?.since}`, (event) => changesOf(event).length > 0],
    ["With findings", (event) => findingsOf(event).length > 0],
    ["Not located here", (event) => event.status !== "located"],
    ["Simulated", (event) => event.simulated],
    ["Not simulated", (event) => !event.simulated],
    ...distinct(EVENTS.map((event) => event.event_type)).map((type) => [`Type: ${type}`, (event) => event.event_type === type]),
  ];
  return new Map(subsets.filter(([, keeps]) => EVENTS.some(keeps) && !EVENTS.every(keeps)));
}

function eventsView() {
  const columns = eventColumns();
  const table = new Table(byId("event-table"), "event", columns, EVENTS);
  const map = new EventMap(byId("map"));
  const [levels, subsets] = [new Set(), eventSubsets()];
  const field = (type, label) => el("input", { type, "aria-label": label, step: type === "number" ? 0.1 : null, oninput: apply });
  const search = searchBox("Search id, date or place", apply);
  const subset = dropdown("All events", [...subsets.keys()], apply);
  const [from, to] = [field("date", "From date"), field("date", "To date")];
  const [least, most] = [field("number", "Least magnitude"), field("number", "Greatest magnitude")];
  const inView = field("checkbox", "Only those in the map's view");
  const more = el(
    "div.more-filters",
    { hidden: "" },
    el("label", "Dates", from, "to", to),
    el("label", "Magnitude", least, "to", most),
    el("label", inView, "Only those in the map's view"),
  );
  // Closing these filters also clears them, so none can act unseen.
  function toggleMore({ currentTarget }) {
    more.hidden = !more.hidden;
    currentTarget.setAttribute("aria-pressed", !more.hidden);
    for (const input of [from, to, least, most]) input.value = "";
    inView.checked = false;
    apply();
  }

  let texts;
  function wanted() {
    const within = (key, low, high) => (!isNaN(low) || !isNaN(high)) && ((event) => event[key] != null && !(event[key] < low || event[key] > high));
    const matches = search.value.trim() && matcher(search.value);
    if (matches) texts ??= new Map(EVENTS.map((event) => [event, searchText(event)]));
    const tests = [
      levels.size && ((event) => levels.has(levelColour(event.gt_km))),
      subsets.get(subset.value),
      within("time", from.valueAsNumber, to.valueAsNumber + DAY_MS - 1),
      within("magnitude", least.valueAsNumber, most.valueAsNumber),
      matches && ((event) => matches(texts.get(event))),
    ].filter(Boolean);
    return (event) => tests.every((test) => test(event));
  }
  function listWanted(keeps = wanted()) {
    const view = inView.checked && map.map.getBounds();
    table.filter(view ? (event) => isPlaced(event) && view.contains(latLng(event)) && keeps(event) : keeps);
  }
  function apply() {
    const keeps = wanted();
    map.filter(keeps);
    listWanted(keeps);
  }

  fill(byId("filters"), search, chips(levelChoices(), levels, apply), subset, el("button", { onclick: toggleMore }, "More filters"), more);
  map.map.on("moveend", () => inView.checked && listWanted());
  map.filter(() => true);
  table.sortBy(columns.find(({ key }) => key === "time"), true);
  return { table, map };
}

const searchText = (event) =>
  searchable(joined([event.event_id, utc(event.time), event.gt_level, event.gt_basis, event.event_type, event.agency, event.comment], " "));
