// The version's data, unpacked and indexed, and the page's address, which says what is open.

async function unpack(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Tables come by column. */
function rowsOf(columns) {
  const names = Object.keys(columns);
  const blank = Object.fromEntries(names.map((name) => [name, null]));
  return columns[names[0]].map((_, at) => {
    const row = { ...blank };
    for (const name of names) row[name] = columns[name][at];
    return row;
  });
}

function grouped(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

const distinct = (values) => [...new Set(values)].filter((value) => value != null).sort();

/** A function from an event to its rows. */
function indexed(rows) {
  const groups = grouped(rows, (row) => row.event_id);
  return (event) => groups.get(event.event_id) ?? [];
}

const DATA = await unpack(byId("data").textContent);
const EVENTS = rowsOf(DATA.events);
const EVENT_BY_ID = new Map(EVENTS.map((event) => [event.event_id, event]));
const FINDINGS = rowsOf(DATA.audit.rows);
const CHANGES = DATA.changes ? rowsOf(DATA.changes.rows) : [];
const findingsOf = indexed(FINDINGS);
const changesOf = indexed(CHANGES);
const originsOf = indexed(rowsOf(DATA.origins));
const gradesOf = indexed(rowsOf(DATA.grades));
const historyOf = indexed(rowsOf(DATA.history));
const arrivalListsOf = indexed(rowsOf(DATA.arrivals));

/** The picks of one origin of an event; under null, those of an event that was not located. */
function arrivalsOf(event, originId) {
  const { event_id, origin_id, ...lists } = arrivalListsOf(event).find((row) => row.origin_id === originId) ?? {};
  return event_id == null ? [] : rowsOf(lists);
}

const NO_LEVEL_COLOUR = "#b4bac1";
const levelKm = (level) => (level == null ? null : parseFloat(level.slice("GT".length)));
const levelColour = (km) => (km == null ? NO_LEVEL_COLOUR : DATA.map.colours.find(([most]) => most == null || km <= most)[1]);
const levelLabel = (level, text = level ?? "no level") =>
  el(level ? "span.level" : "span.level.none", { style: `--colour: ${levelColour(levelKm(level))}` }, text);
const levelChange = (row) => [levelLabel(row.old_gt_level), " → ", levelLabel(row.new_gt_level)];
const isExplosion = (event) => event.origin_kind === "blast_log" || /explosion|blast/.test(event.event_type ?? "");
const stationCode = (row) => joined([row.network, row.station], ".");

const address = () => new URLSearchParams(location.hash.slice(1));

/** The address with some parts changed; null takes one out. */
function addressWith(parts) {
  const changed = address();
  for (const [name, value] of Object.entries(parts)) value == null ? changed.delete(name) : changed.set(name, value);
  return `#${changed}`;
}

function go(parts) {
  location.hash = addressWith(parts);
}
