// The Leaflet map: its land, controls and key, and what pointing at it does.

function coastRings() {
  const unit = DATA.map.coast_unit_deg;
  return DATA.map.coast.map((steps) => {
    const ring = [];
    for (let at = 0, east = 0, north = 0; at < steps.length; at += 2) {
      east += steps[at];
      north += steps[at + 1];
      ring.push([north * unit, east * unit]);
    }
    return ring;
  });
}

class EventMap {
  constructor(node) {
    const [south, west, north, east] = DATA.map.box;
    this.limits = L.latLngBounds([Math.max(south, -85), west], [Math.min(north, 85), east]);
    const options = { maxZoom: 16, zoomSnap: 0.25, maxBounds: this.limits, maxBoundsViscosity: 1, trackResize: false };
    this.map = L.map(node, { ...options, preferCanvas: true }).setView(this.limits.getCenter(), 4);
    const land = { color: "#94a7b5", weight: 0.8, fillColor: "#fbfaf6", fillOpacity: 1, interactive: false };
    if (DATA.map.coast.length) L.polygon(coastRings(), land).addTo(this.map);
    // The best levels are drawn last, on top.
    this.all = EVENTS.filter(isPlaced).map(projected);
    this.all.sort((one, other) => (other.row.gt_km ?? 1e9) - (one.row.gt_km ?? 1e9));
    this.marks = new Marks(this.map);
    this.tooltip = L.tooltip({ direction: "top", offset: [0, -8] });
    this.addControls();
    this.map.on("mousemove", ({ containerPoint }) => this.point(this.marks.at(containerPoint)));
    this.map.on("mouseout movestart", () => this.point(null));
    this.map.on("click", ({ containerPoint }) => {
      const row = this.marks.at(containerPoint);
      row?.event_id == null ? this.point(row) : go({ event: row.event_id });
    });
    new ResizeObserver(() => this.resize()).observe(node);
  }

  /** The map has no size while another view is open. */
  resize() {
    if (!this.map.getContainer().offsetWidth) return;
    this.map.invalidateSize();
    // Further out, the edge of the coastline would show.
    this.map.options.minZoom = 0;
    const isWorld = this.limits.getEast() - this.limits.getWest() > 180;
    const minZoom = isWorld ? 0 : this.map.getBoundsZoom(this.limits, true);
    // Zoom first: `setMinZoom` would do it by an animation, which undoes any view set meanwhile.
    if (!this.hasFitted) this.fit();
    if (this.map.getZoom() < minZoom) this.map.setZoom(minZoom, { animate: false });
    this.map.setMinZoom(minZoom);
    this.hasFitted = true;
  }

  fit() {
    const marks = this.marks.events.length ? this.marks.events : this.marks.stations;
    const bounds = marks.length ? L.latLngBounds(marks.map(({ row }) => latLng(row))) : this.limits;
    this.map.fitBounds(bounds, { padding: [30, 30], maxZoom: 12, animate: false });
  }

  addControls() {
    const onclick = (click) => {
      click.preventDefault();
      this.fit();
    };
    const label = "Zoom to the listed events";
    const corners = svg("svg", { width: 14, height: 14 }, svg("path", { d: "M1 5V1h4M9 1h4v4M13 9v4H9M5 13H1V9", fill: "none", stroke: INK, "stroke-width": 2 }));
    this.addControl("topleft", el("div.leaflet-bar", el("a", { href: "#", role: "button", title: label, "aria-label": label, onclick }, corners)));
    this.addControl("bottomright", this.key());
    L.control.scale({ imperial: false }).addTo(this.map);
    this.map.attributionControl.setPrefix("Leaflet").addAttribution(DATA.map.credit);
  }

  addControl(position, node) {
    L.DomEvent.disableClickPropagation(node);
    Object.assign(L.control({ position }), { onAdd: () => node }).addTo(this.map);
  }

  key() {
    const icon = (draw) => {
      const canvas = el("canvas", { width: 32, height: 32 });
      const pen = canvas.getContext("2d");
      pen.scale(2, 2);
      draw(pen);
      return canvas;
    };
    const symbol = (style) => icon((pen) => drawSymbol(pen, 8, 8, { shape: "circle", radius: 5, colour: "#5c6875", ...style }));
    const ellipse = icon((pen) => {
      pen.ellipse(8, 8, 7, 4, -0.5, 0, 2 * Math.PI);
      pen.stroke();
    });
    const toggle = (name, picture, text) => {
      const onchange = ({ target }) => {
        this.marks.shows[name] = target.checked;
        this.marks.draw();
      };
      return el("label", picture, text, el("input", { type: "checkbox", checked: "", onchange }));
    };
    return el(
      "details.key",
      { open: innerWidth > 860 ? "" : null },
      el("summary", "Key"),
      el("p", symbol({}), "event, by magnitude"),
      EVENTS.some(isExplosion) && el("p", symbol({ shape: "diamond" }), "explosion"),
      EVENTS.some((event) => event.simulated) && el("p", symbol({ dotted: true }), "simulated"),
      toggle("stations", symbol(STATION_SYMBOL), "stations"),
      toggle("ellipses", ellipse, "95 % ellipses"),
    );
  }

  point(row) {
    const isEvent = row?.event_id != null;
    this.map.getContainer().classList.toggle("over-event", isEvent);
    if (!row) return this.tooltip.remove();
    const words = isEvent
      ? [el("b", row.event_id), simulatedTag(row), " ", levelLabel(row.gt_level), el("p.quiet", joined([utc(row.time, 16), magnitudeText(row)]))]
      : [el("b", stationCode(row)), simulatedTag(row), el("p.quiet", row.name)];
    this.tooltip.setLatLng(latLng(row)).setContent(el("div", words)).addTo(this.map);
  }

  filter(keeps) {
    this.marks.events = this.all.filter(({ row }) => keeps(row));
    this.marks.draw();
  }

  select(event) {
    this.marks.selected = event && isPlaced(event) ? event : null;
    if (this.marks.selected && !this.map.getBounds().contains(latLng(event))) this.map.panTo(latLng(event));
    this.marks.draw();
  }

  /** Close enough to see the event's level and ellipse. */
  zoomTo(event) {
    this.resize();
    const reachKm = Math.max(event.gt_km ?? 0, event.ellipse_major_km ?? 0, 3);
    this.map.fitBounds(latLng(event).toBounds(5000 * reachKm), { animate: false });
    this.map.getContainer().scrollIntoView({ block: "nearest" });
  }
}
