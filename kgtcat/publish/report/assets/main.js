// Starts the page, and keeps it in step with its address, so that links and the back button work.

const VIEW_MAKERS = { events: eventsView, changes: changesView, audit: auditView, studies: studiesView, about: aboutView };
const views = {};
let viewName;

function showAddressed() {
  const asked = address().get("view");
  viewName = Object.hasOwn(VIEW_MAKERS, asked) ? asked : "events";
  for (const name in VIEW_MAKERS) {
    byId(name).hidden = name !== viewName;
    byId(`tab-${name}`).setAttribute("aria-current", name === viewName);
  }
  const view = (views[viewName] ??= VIEW_MAKERS[viewName]());
  const event = EVENT_BY_ID.get(address().get("event"));
  byId("panel").hidden = !event;
  view.table?.select(event);
  view.map?.select(event);
  if (event) {
    drawPanel(event, { step, zoom: () => zoomTo(event) });
    byId("panel").focus({ preventScroll: true });
  }
}

/** Change the address without a new entry in the browser's history. */
function replaceAddress(parts) {
  history.replaceState(null, "", addressWith(parts));
  showAddressed();
}

function step(direction) {
  const next = views[viewName].table?.neighbour(direction);
  if (next != null) replaceAddress({ event: next });
}

function zoomTo(event) {
  const coversMap = getComputedStyle(byId("panel")).position === "fixed";
  replaceAddress({ view: "events", event: coversMap ? null : event.event_id });
  views.events.map.select(event);
  views.events.map.zoomTo(event);
}

function onKey(press) {
  if (byId("panel").hidden || press.target.closest("input, select, #map")) return;
  if (press.key === "Escape") go({ event: null });
  const direction = { ArrowUp: -1, ArrowDown: 1 }[press.key];
  if (direction) {
    press.preventDefault();
    step(direction);
  }
}

const TAB_COUNTS = {
  changes: DATA.changes?.counts.reduce((sum, [, count]) => sum + count, 0),
  audit: findingCount("error") + findingCount("warning"),
  studies: DATA.studies.length,
};
for (const [name, count] of Object.entries(TAB_COUNTS)) {
  if (count) byId(`tab-${name}`).append(el("span.count", thousands(count)));
}
byId("opening").remove();
document.querySelector("main").hidden = false;
addEventListener("hashchange", showAddressed);
addEventListener("keydown", onKey);
showAddressed();
