// History as a plotly figure: a lane for each mode, switch and kind of gap, and below them a panel for each unit.
// A period of the history may hold many scans. Whatever happened in it is drawn, however briefly it lasted.

import { modeColour } from "./blocks.js";
import { axis, colour, plain, wallTime } from "./chart.js";
import { number, pieces, scale, scaleOf, show } from "./format.js";
import { formOf, isMerged, seriesColour, seriesLabel, statesAt, stateWord } from "./trend-series.js";

const LANE = 38;
const BAR = { bottom: 0.04, height: 0.42 }; // as shares of a lane
const NARROWEST_PX = 2;
const GAP = 22;
const MARGIN = { l: 52, r: 10, t: 4, b: 44 };
const HOVER = "%{text}<extra></extra>";

/** The stretches over which `at(index)` gives the same list of states. Those with no state are left out. */
function stretches({ time, until }, at) {
  const found = [];
  time.forEach((from, index) => {
    const [to, states] = [time[index + 1] ?? until, at(index).toSorted()];
    if (found.length && String(found.at(-1).states) === String(states)) found.at(-1).to = to;
    else found.push({ from, to, states });
  });
  return found.filter(({ states }) => states.length);
}

/** States that share a stretch share its height. Short stretches are widened to `least` seconds, and drawn last. */
function bars(found, shade, least) {
  const all = found.toSorted((a, b) => b.to - b.from - (a.to - a.from)).flatMap(({ from, to, states }) => {
    const [length, height] = [Math.max(to - from, least), BAR.height / states.length];
    return states.map((value, place) => ({ start: (from + to - length) / 2, length, height, y: BAR.bottom + BAR.height - (place + 0.5) * height, value }));
  });
  return {
    type: "bar", orientation: "h", textposition: "none", hoverinfo: "skip",
    y: all.map(({ y }) => y), width: all.map(({ height }) => height),
    base: all.map(({ start }) => wallTime(start)), x: all.map(({ length }) => 1000 * length),
    marker: { color: all.map(({ value }) => shade(value)), line: { width: 0 } },
  };
}

function stateLane(name, heading, color, series, least) {
  const isMode = formOf(name) === "text";
  const shade = (value) => (isMode ? colour(modeColour(name, value)) : value ? color : colour("--idle"));
  const words = (index) => {
    const [states, percent] = [statesAt(series, index), 100 * series.value[index]];
    if (isMode || states.length < 2) return states.map((value) => stateWord(name, value)).join(", at times ") || "no data";
    return `${stateWord(name, 1)} for ${percent < 0.1 ? "under 0.1" : percent > 99.9 ? "over 99.9" : number(percent)} % of the time`;
  };
  const hover = {
    type: "scatter", mode: "lines", line: { width: 0 }, hovertemplate: HOVER,
    x: series.time.map(wallTime), y: series.time.map(() => BAR.bottom), text: series.time.map((_, index) => plain(`${heading}: ${words(index)}`)),
  };
  return { heading, traces: [bars(stretches(series, (index) => statesAt(series, index)), shade, least), hover] };
}

/** A lane for the gaps that all series have, as when Stoker was stopped, and one for each set of series with further gaps. */
function gapLanes(names, history, least) {
  const lane = (heading, gap) => {
    const found = stretches(history[names[0]], (index) => (gap[index] ? [1] : []));
    return found.length ? [{ heading, traces: [bars(found, () => colour("--faint"), least)] }] : [];
  };
  const common = history[names[0]].gap.map((_, index) => names.every((name) => history[name].gap[index]));
  const own = names.map((name) => history[name].gap.map((gap, index) => gap && !common[index]));
  const keys = own.map(String);
  return [
    ...lane("Gaps in the data", common),
    ...[...new Set(keys)].flatMap((key) => {
      const [first, ...others] = names.filter((_, place) => keys[place] === key);
      return lane(`Gaps in ${seriesLabel(first, names)}${others.length ? ` and ${others.length} more` : ""}`, own[keys.indexOf(key)]);
    }),
  ];
}

function lineTraces(name, heading, color, series) {
  const key = scaleOf(name);
  const { to } = scale(key);
  const shown = (values) => values.map((value) => (value === null ? null : to(value)));
  const [x, y, low, high] = [series.time.map(wallTime), shown(series.value), shown(series.min), shown(series.max)];
  const words = (value, index) => {
    const [least, most] = [series.min[index], series.max[index]].map((end) => pieces(end, key)[0]);
    return plain(`${heading}: ${show(value, key)}${least === most ? "" : ` (${least} to ${most})`}`);
  };
  const isAlone = (index) => y[index] !== null && y[index - 1] == null && y[index + 1] == null;
  const alone = [...y.keys()].filter(isAlone);
  return [
    {
      type: "scatter", mode: "lines", x, y, name: plain(heading), text: series.value.map(words), hovertemplate: HOVER,
      line: { color, width: 2, dash: name.endsWith(".command") ? "dot" : "solid" },
    },
    // A stroke from the lowest to the highest of each period keeps short peaks in sight.
    isMerged(series) && {
      type: "scatter", mode: "lines", hoverinfo: "skip", opacity: 0.4, line: { color, width: 2 },
      x: x.flatMap((time) => [time, time, time]), y: low.flatMap((value, at) => [value, high[at], null]),
    },
    alone.length && { type: "scatter", mode: "markers", hoverinfo: "skip", marker: { color, size: 5 }, x: alone.map((at) => x[at]), y: alone.map((at) => y[at]) },
  ].filter(Boolean);
}

/** The heading of a series' panel. Temperatures and their differences are both in °F, but do not belong on one axis. */
function panelOf(name) {
  const { symbol, temperature } = scale(scaleOf(name));
  return symbol === "°F" && !temperature ? "°F difference" : symbol;
}

/** The commonest mode of each period, as a tint behind the panels. */
function tints(name, series, top) {
  return stretches(series, (index) => statesAt(series, index).slice(0, 1))
    .filter(({ states }) => modeColour(name, states[0]) !== "--idle")
    .map(({ from, to, states }) => ({
      type: "rect", layer: "below", yref: "paper", y0: 0, y1: top, x0: wallTime(from), x1: wallTime(to),
      fillcolor: colour(modeColour(name, states[0])), opacity: 0.12, line: { width: 0 },
    }));
}

export function trendFigure({ names, series, range: [from, to] }, width) {
  const least = (NARROWEST_PX * (to - from)) / (width - MARGIN.l - MARGIN.r);
  const about = (name) => [name, seriesLabel(name, names), colour(seriesColour(names.indexOf(name))), series[name]];
  const numbers = names.filter((name) => formOf(name) === "number");
  const lanes = [...names.filter((name) => !numbers.includes(name)).map((name) => stateLane(...about(name), least)), ...gapLanes(names, series, least)];
  const panels = [...new Set(numbers.map(panelOf))].map((heading, index, all) => ({
    heading, height: all.length === 1 ? 380 : index ? 140 : 280, gap: index ? GAP : 8,
    traces: numbers.filter((name) => panelOf(name) === heading).flatMap((name) => lineTraces(...about(name))),
  }));
  const rows = [...lanes.map((lane) => ({ ...lane, isLane: true, height: LANE, gap: 0 })), ...panels];
  const total = rows.reduce((sum, row) => sum + row.height + row.gap, 0);
  const tinted = panels.length && names.find((name) => formOf(name) === "text");
  const layout = {
    height: total + MARGIN.t + MARGIN.b, margin: MARGIN, hovermode: "x unified", hoversubplots: "axis", dragmode: "zoom", barmode: "overlay",
    annotations: [], shapes: tinted ? tints(tinted, series[tinted], 1 - (lanes.length * LANE) / total) : [],
    xaxis: axis({
      type: "date", range: [wallTime(from), wallTime(to)], anchor: `y${rows.length > 1 ? rows.length : ""}`,
      hoverformat: "%a %e %b, %H:%M:%S", spikecolor: colour("--faint"), spikethickness: 1,
    }),
  };
  let top = total;
  const data = rows.flatMap(({ heading, traces, isLane, height, gap }, place) => {
    const suffix = place ? place + 1 : "";
    const domain = [Math.max(0, (top - gap - height) / total), (top - gap) / total];
    top -= gap + height;
    if (isLane) {
      layout[`yaxis${suffix}`] = { domain, range: [0, 1], visible: false, fixedrange: true };
      layout.annotations.push({ text: plain(heading), xref: "paper", x: 0, xanchor: "left", yref: `y${suffix}`, y: 0.72, showarrow: false });
    } else layout[`yaxis${suffix}`] = axis({ domain, fixedrange: true, title: { text: plain(heading), standoff: 6 } });
    return traces.map((trace) => ({ ...trace, yaxis: `y${suffix}` }));
  });
  return { data, layout };
}
