// An origin's azimuth rose and residuals, as SVG.

const CHART_SIZE = 200;

/** The least of 1, 2, 3, 4, 5, 6 or 8 times a power of ten that reaches a value. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return +([1, 1.5, 2, 3, 4, 5, 6, 8, 10].find((factor) => factor * power >= value) * power).toPrecision(2);
}

const largest = (values, least) => values.reduce((most, value) => Math.max(most, value), least);
const chartText = (x, y, text, anchor = "middle") => svg("text", { x, y, "text-anchor": anchor }, String(text));

function chart(caption, ...parts) {
  const picture = svg("svg.chart", { viewBox: `0 0 ${CHART_SIZE} ${CHART_SIZE}`, role: "img", "aria-label": caption }, parts);
  return el("figure", picture, el("figcaption.quiet", caption));
}

/** The axes are cut to the picks that were used, so one far station does not squeeze the rest. */
function reachKm(arrivals) {
  const used = arrivals.filter((arrival) => arrival.used);
  return roundUp(largest((used.length ? used : arrivals).map((arrival) => arrival.distance_km), 1));
}

function widestGap(azimuths) {
  const sorted = [...azimuths].sort((one, other) => one - other);
  const gaps = sorted.map((from, at) => ({ from, width: (sorted[at + 1] ?? sorted[0] + 360) - from }));
  return gaps.reduce((widest, gap) => (gap.width > widest.width ? gap : widest));
}

function azimuthRose(arrivals) {
  const [centre, rim, reach] = [CHART_SIZE / 2, 84, reachKm(arrivals)];
  const at = (azimuth, radius) => [centre + radius * Math.sin(radians(azimuth)), centre - radius * Math.cos(radians(azimuth))];
  const stations = [...grouped(arrivals, stationCode).values()].map((picks) => picks.find((pick) => pick.used) ?? picks[0]);
  const used = stations.filter((station) => station.used);
  const gap = used.length > 1 && widestGap(used.map((station) => station.azimuth_deg));
  const sector = ({ from, width }) =>
    `M${centre},${centre} L${at(from, rim)} A${rim},${rim} 0 ${+(width > 180)} 1 ${at(from + Math.min(width, 359.9), rim)} Z`;
  const place = (station) => at(station.azimuth_deg, (rim * station.distance_km) / reach);
  const triangle = (station) =>
    svg(
      station.used ? "path.p" : "path.unused",
      { d: `M${place(station)} m0,-4 l3.6,6.5 h-7.2 Z` },
      svg("title", `${stationCode(station)}: ${station.distance_km} km, azimuth ${station.azimuth_deg}°`),
    );
  return chart(
    gap ? "Stations and their gap" : "Stations",
    gap && svg("path.gap", { d: sector(gap) }),
    [rim / 2, rim].map((r) => svg("circle.grid", { cx: centre, cy: centre, r })),
    [..."NESW"].map((letter, quarter) => {
      const [x, y] = at(90 * quarter, rim + 9);
      return chartText(x, y + 3.5, letter);
    }),
    used.map((station) => svg("path.spoke", { d: `M${centre},${centre} L${place(station)}` })),
    stations.filter((station) => !station.used && station.distance_km <= reach).map(triangle),
    used.map(triangle),
    chartText(...at(140, rim + 12), `${reach} km`, "start"),
  );
}

function residualPlot(arrivals) {
  const [left, right, top, bottom] = [28, 192, 12, 178];
  const reach = reachKm(arrivals);
  const timed = arrivals.filter((arrival) => arrival.residual_s != null && arrival.distance_km <= reach);
  const limit = roundUp(1.1 * largest(timed.filter((pick) => pick.used).map((pick) => Math.abs(pick.residual_s)), 0.09));
  const x = (km) => left + ((right - left) * km) / reach;
  const y = (seconds) => (top + bottom) / 2 - ((bottom - top) / 2) * clamp(seconds / limit, -1, 1);
  const point = (pick) => {
    const isS = /^s/i.test(pick.phase);
    const style = pick.used ? (isS ? "s" : "p") : "unused";
    const [cx, cy] = [x(pick.distance_km), y(pick.residual_s)];
    const hint = svg("title", joined([`${stationCode(pick)} ${pick.phase}: ${pick.residual_s} s`, pick.reason], ", "));
    // An arrow on the edge stands for a residual beyond it.
    if (Math.abs(pick.residual_s) > limit) {
      return svg("path.unused", { d: `M${cx - 3.5},${cy} h7 l-3.5,${-6 * Math.sign(pick.residual_s)} Z` }, hint);
    }
    return isS ? svg(`rect.${style}`, { x: cx - 2.5, y: cy - 2.5, width: 5, height: 5 }, hint) : svg(`circle.${style}`, { cx, cy, r: 2.8 }, hint);
  };
  return chart(
    "Residuals, s: ● P ■ S ○ unused",
    [-limit, -limit / 2, 0, limit / 2, limit].map((seconds) => [
      svg(seconds ? "path.grid" : "path.zero", { d: `M${left},${y(seconds)} H${right}` }),
      chartText(left - 3, y(seconds) + 3, seconds, "end"),
    ]),
    chartText(left, bottom + 16, 0),
    chartText(x(reach / 2), bottom + 16, reach / 2),
    chartText(CHART_SIZE, bottom + 16, `${reach} km`, "end"),
    timed.map(point),
  );
}
