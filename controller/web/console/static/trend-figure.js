// History as a plotly figure: a lane for each mode and switch, and below them a panel for each unit.

import { modeColour } from "./blocks.js";
import { axis, colour, plain, wallTime } from "./chart.js";
import { scale, scaleOf, title } from "./format.js";

const LANE = 38;
const GAP = 22;
const MARGIN = { l: 52, r: 10, t: 4, b: 44 };

export const seriesLabel = (name) => title(name.replace(".", " "));
export const seriesColour = (index) => `--series-${index % 8}`;
export const formOf = (name) => scale(scaleOf(name)).form;

/** The stretches over which a series keeps one value. */
function stretches({ time, value }, end) {
  const found = [];
  time.forEach((from, index) => {
    const to = time[index + 1] ?? end;
    if (found.length && found.at(-1).value === value[index]) found.at(-1).to = to;
    else found.push({ from, to, value: value[index] });
  });
  return found.filter((stretch) => stretch.value !== null);
}

function laneTrace(name, index, series, end) {
  const isMode = formOf(name) === "text";
  const found = stretches(isMode ? series : { ...series, value: series.value.map((value) => (value === null ? null : value >= 0.5)) }, end);
  const shade = ({ value }) => colour(isMode ? modeColour(name, value) : value ? seriesColour(index) : "--idle");
  return {
    type: "bar", orientation: "h", width: 0.42, textposition: "none", hoverinfo: "skip",
    y: found.map(() => 0.25),
    base: found.map(({ from }) => wallTime(from)),
    x: found.map(({ from, to }) => 1000 * (to - from)),
    marker: { color: found.map(shade), line: { width: 0 } },
  };
}

function lineTraces(name, index, series) {
  const { to, symbol } = scale(scaleOf(name));
  const shown = (values) => values.map((value) => (value === null ? null : to(value)));
  const [x, color] = [series.time.map(wallTime), colour(seriesColour(index))];
  const line = {
    type: "scatter", mode: series.time.length > 1 ? "lines" : "markers", x, y: shown(series.value), name: plain(seriesLabel(name)),
    line: { color, width: 2, dash: name.endsWith(".command") ? "dot" : "solid" },
    hovertemplate: `${plain(seriesLabel(name))}: %{y:.4~r} ${plain(symbol)}<extra></extra>`,
  };
  if (!series.min?.some((low, at) => low !== series.max[at])) return [line];
  // Where samples were merged, a stroke from the lowest to the highest keeps short peaks in sight.
  const [low, high] = [shown(series.min), shown(series.max)];
  const spread = {
    type: "scatter", mode: "lines", hoverinfo: "skip", opacity: 0.25, line: { color, width: 2 },
    x: x.flatMap((time) => [time, time, time]), y: low.flatMap((value, at) => [value, high[at], null]),
  };
  return [spread, line];
}

export function trendFigure(names, history, [from, to], end) {
  const isLane = (name) => formOf(name) !== "number";
  const unit = (name) => scale(scaleOf(name)).symbol;
  const units = [...new Set(names.filter((name) => !isLane(name)).map(unit))];
  const panel = (index) => (units.length === 1 ? 380 : index ? 140 : 280);
  const rows = [
    ...names.filter(isLane).map((lane) => ({ lane, height: LANE, gap: 0 })),
    ...units.map((symbol, index) => ({ symbol, height: panel(index), gap: index ? GAP : 8 })),
  ];
  const total = rows.reduce((sum, row) => sum + row.height + row.gap, 0);
  const layout = {
    height: total + MARGIN.t + MARGIN.b, margin: MARGIN, hovermode: "x unified", dragmode: "zoom", barmode: "overlay", annotations: [],
    xaxis: axis({
      type: "date", range: [wallTime(from), wallTime(to)], anchor: `y${rows.length > 1 ? rows.length : ""}`,
      hoverformat: "%a %e %b, %H:%M:%S", spikecolor: colour("--faint"), spikethickness: 1,
    }),
  };
  const data = [];
  let top = total;
  rows.forEach((row, place) => {
    const suffix = place ? place + 1 : "";
    const domain = [Math.max(0, (top - row.gap - row.height) / total), (top - row.gap) / total];
    top -= row.gap + row.height;
    const add = (trace) => data.push({ ...trace, yaxis: `y${suffix}` });
    if (row.lane) {
      layout[`yaxis${suffix}`] = { domain, range: [0, 1], visible: false, fixedrange: true };
      layout.annotations.push({
        text: plain(seriesLabel(row.lane)), xref: "paper", x: 0, xanchor: "left", yref: `y${suffix}`, y: 0.72, showarrow: false,
      });
      add(laneTrace(row.lane, names.indexOf(row.lane), history[row.lane], end));
    } else {
      layout[`yaxis${suffix}`] = axis({ domain, fixedrange: true, title: { text: plain(row.symbol), standoff: 6 } });
      names.forEach((name, index) => !isLane(name) && unit(name) === row.symbol && lineTraces(name, index, history[name]).forEach(add));
    }
  });
  const banded = names.find((name) => formOf(name) === "text");
  const panels = rows.filter((row) => !row.lane).reduce((sum, row) => sum + row.height + row.gap, 0);
  layout.shapes = (banded && panels ? stretches(history[banded], end) : [])
    .filter(({ value }) => modeColour(banded, value) !== "--idle")
    .map((stretch) => ({
      type: "rect", layer: "below", yref: "paper", y0: 0, y1: panels / total, x0: wallTime(stretch.from), x1: wallTime(stretch.to),
      fillcolor: colour(modeColour(banded, stretch.value)), opacity: 0.12, line: { width: 0 },
    }));
  return { data, layout };
}
