// All that is drawn over the land, on one canvas: a Leaflet marker each would not bear 100,000 events.

const INK = "#1d2733";
const KM_PER_DEGREE = 111.195;
const MOST_ELLIPSES = 1500;
const MOST_STATION_NAMES = 60;
const GRID_STEPS_DEG = [0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60];
const MIDDLE_DEG = (DATA.map.box[1] + DATA.map.box[3]) / 2;

/** Longitudes run on across 180°, so that a network astride it stays in one piece. */
const latLng = (row) => L.latLng(row.latitude, row.longitude + 360 * Math.round((MIDDLE_DEG - row.longitude) / 360));
const isPlaced = (row) => row.latitude != null && row.longitude != null;
/** A row with its place on the map at zoom 0. */
const projected = (row) => ({ row, ...L.CRS.EPSG3857.latLngToPoint(latLng(row), 0) });

function destination(row, azimuthDeg, km) {
  const [from, azimuth, arc] = [row.latitude, azimuthDeg, km / KM_PER_DEGREE].map(radians);
  const to = Math.asin(Math.sin(from) * Math.cos(arc) + Math.cos(from) * Math.sin(arc) * Math.cos(azimuth));
  const east = Math.atan2(Math.sin(azimuth) * Math.sin(arc) * Math.cos(from), Math.cos(arc) - Math.sin(from) * Math.sin(to));
  return { latitude: to / radians(1), longitude: row.longitude + east / radians(1) };
}

const CORNERS = {
  diamond: [[0, -1.35], [1.35, 0], [0, 1.35], [-1.35, 0]],
  triangle: [[0, -1.15], [1.05, 0.75], [-1.05, 0.75]],
};

function drawSymbol(pen, x, y, { shape, radius, colour, outline = "white", dotted = false }) {
  pen.beginPath();
  if (shape === "circle") pen.arc(x, y, radius, 0, 2 * Math.PI);
  else for (const [right, down] of CORNERS[shape]) pen.lineTo(x + right * radius, y + down * radius);
  pen.closePath();
  Object.assign(pen, { fillStyle: colour, strokeStyle: outline, lineWidth: 0.9 });
  pen.fill();
  if (outline) pen.stroke();
  if (dotted) drawSymbol(pen, x, y, { shape: "circle", radius: radius * 0.33, colour: "white", outline: null });
}

const eventSymbol = (event, scale = 1) => ({
  shape: isExplosion(event) ? "diamond" : "circle",
  radius: scale * clamp(2.4 + 0.8 * (event.magnitude ?? 1.8), 3, 9),
  colour: levelColour(event.gt_km),
  dotted: event.simulated,
});
const STATION_SYMBOL = { shape: "triangle", radius: 4.5, colour: "white", outline: INK };

class Marks {
  constructor(map) {
    Object.assign(this, { map, events: [], hittable: [], selected: null, shows: { stations: true, ellipses: true } });
    this.stations = rowsOf(DATA.map.stations).map(projected);
    this.canvas = map.createPane("marks").appendChild(el("canvas.marks.leaflet-zoom-animated"));
    this.pen = this.canvas.getContext("2d");
    map.on("moveend resize", () => this.draw());
    map.on("zoomanim", ({ center, zoom }) => this.stretch(center, zoom));
    map.on("zoom", () => this.stretch(map.getCenter(), map.getZoom()));
  }

  /** While the map zooms, the last drawing is stretched along with it. */
  stretch(centre, zoom) {
    if (!this.corner) return;
    const { map } = this;
    const offset = map.project(this.corner, zoom).subtract(map.project(centre, zoom)).add(map.getSize().divideBy(2));
    L.DomUtil.setTransform(this.canvas, map.containerPointToLayerPoint(offset), map.getZoomScale(zoom, this.zoom));
  }

  draw() {
    const { map, canvas, pen } = this;
    const size = map.getSize();
    Object.assign(this, { size, zoom: map.getZoom(), corner: map.containerPointToLatLng([0, 0]), origin: map.getPixelBounds().min });
    this.scale = 2 ** this.zoom;
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas, { width: size.x * devicePixelRatio, height: size.y * devicePixelRatio });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "10px sans-serif";
    const events = this.inView(this.events);
    const stations = this.shows.stations ? this.inView(this.stations) : [];
    const shrink = events.length > 5000 ? 0.65 : 1;
    this.drawGrid();
    if (this.shows.ellipses && events.length <= MOST_ELLIPSES) {
      // An ellipse wider than the view would be stray lines across it.
      const fits = ({ row }) => row.ellipse_major_km * this.pixelsPerKm(row) < Math.min(size.x, size.y) / 2;
      for (const mark of events.filter(fits)) this.drawEllipse(mark, levelColour(mark.row.gt_km));
    }
    this.drawStations(stations);
    for (const { row, x, y } of events) drawSymbol(pen, x, y, eventSymbol(row, shrink));
    if (this.selected) this.drawSelected(this.selected);
    this.hittable = stations.concat(events);
  }

  onScreen({ row, x, y }) {
    return { row, x: x * this.scale - this.origin.x, y: y * this.scale - this.origin.y };
  }

  /** The marks on screen, less those that a later one would hide. */
  inView(marks) {
    const cell = marks.length > 5000 ? 3 : 1;
    const taken = new Set();
    const found = [];
    for (let at = marks.length - 1; at >= 0; at--) {
      const mark = this.onScreen(marks[at]);
      if (mark.x < -10 || mark.y < -10 || mark.x > this.size.x + 10 || mark.y > this.size.y + 10) continue;
      const key = Math.round(mark.x / cell) * 16384 + Math.round(mark.y / cell);
      if (!taken.has(key)) found.push(mark);
      taken.add(key);
    }
    return found.reverse();
  }

  /** The event or station under a pointer. */
  at({ x, y }) {
    let [best, reach] = [null, matchMedia("(pointer: coarse)").matches ? 18 : 9];
    for (const mark of this.hittable) {
      const away = Math.hypot(mark.x - x, mark.y - y);
      if (away <= reach) [best, reach] = [mark.row, away];
    }
    return best;
  }

  pixelsPerKm(row) {
    return (256 * this.scale) / (360 * KM_PER_DEGREE * Math.cos(radians(row.latitude)));
  }

  stroke(colour, width, trace, dashes = []) {
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: width });
    this.pen.setLineDash(dashes);
    this.pen.beginPath();
    trace(this.pen);
    this.pen.stroke();
    this.pen.setLineDash([]);
  }

  line(colour, from, to) {
    this.stroke(colour, 1, (pen) => [from, to].forEach(({ x, y }) => pen.lineTo(x, y)));
  }

  drawGrid() {
    const view = this.map.getBounds();
    const step = GRID_STEPS_DEG.find((deg) => (deg * 256 * this.scale) / 360 > 80) ?? 90;
    const name = (deg, sides) => `${+Math.abs(deg).toFixed(3)}°${sides[+(deg < 0)]}`;
    this.pen.fillStyle = "#5c6875";
    for (let deg = Math.ceil(view.getWest() / step) * step; deg < view.getEast(); deg += step) {
      const { x } = this.map.latLngToContainerPoint([0, deg]);
      this.line("#1d273314", { x, y: 0 }, { x, y: this.size.y });
      this.pen.fillText(name(L.Util.wrapNum(deg, [-180, 180]), "EW"), x + 3, 11);
    }
    for (let deg = Math.ceil(view.getSouth() / step) * step; deg < view.getNorth(); deg += step) {
      const { y } = this.map.latLngToContainerPoint([deg, 0]);
      this.line("#1d273314", { x: 0, y }, { x: this.size.x, y });
      if (y > 125) this.pen.fillText(name(deg, "NS"), 3, y - 3); // Above that are the buttons.
    }
  }

  drawEllipse({ row, x, y }, colour, width = 1) {
    const [major, minor] = [row.ellipse_major_km, row.ellipse_minor_km].map((km) => km * this.pixelsPerKm(row));
    if (major > 5) {
      this.stroke(colour, width, (pen) => pen.ellipse(x, y, minor, major, radians(row.ellipse_azimuth_deg), 0, 2 * Math.PI));
    }
  }

  drawStations(stations) {
    const named = stations.length <= MOST_STATION_NAMES && stations.length && this.pixelsPerKm(stations[0].row) > 2;
    for (const { row, x, y } of stations) {
      drawSymbol(this.pen, x, y, STATION_SYMBOL);
      this.pen.fillStyle = "#46515d";
      if (named) this.pen.fillText(row.station, x + 7, y + 3);
    }
  }

  /** Rays to the stations used, the level's circle round the origin that it vouches for, and a ring. */
  drawSelected(event) {
    const place = (row) => this.onScreen(projected(row));
    const origins = originsOf(event).filter(isPlaced);
    const located = origins.find((origin) => origin.origin_kind === "located");
    const used = located ? arrivalsOf(event, located.origin_id).filter((arrival) => arrival.used) : [];
    for (const [arrival] of grouped(used, stationCode).values()) {
      this.line("#1d273355", place(located), place(destination(located, arrival.azimuth_deg, arrival.distance_km)));
    }
    const vouched = origins.find((origin) => origin.vouched);
    if (vouched) {
      const { x, y } = place(vouched);
      const radius = event.gt_km * this.pixelsPerKm(vouched);
      this.stroke(levelColour(event.gt_km), 2, (pen) => pen.arc(x, y, radius, 0, 2 * Math.PI), [6, 4]);
    }
    const mark = place(event);
    const symbol = eventSymbol(event, 1.3);
    this.drawEllipse(mark, INK, 1.5);
    drawSymbol(this.pen, mark.x, mark.y, { shape: "circle", radius: symbol.radius + 5, colour: "#ffffffcc", outline: INK });
    drawSymbol(this.pen, mark.x, mark.y, symbol);
  }
}
