// The Trends page. The address holds the series, so a trend can be bookmarked.

import { loopNames, loopSeries, modeColour, modeNames } from "./blocks.js";
import { chart, fromWallTime } from "./chart.js";
import { h } from "./dom.js";
import { clock, day, now, scaleOf, title } from "./format.js";
import { temperaturesNear } from "./schematic.js";
import { call, notify, redraw, route, state } from "./state.js";
import { formOf, seriesColour, seriesLabel, trendFigure } from "./trend-figure.js";
import { choice, empty, icon, trendAddress } from "./widgets.js";

const SPANS = [[3600, "1 h"], [6 * 3600, "6 h"], [86400, "24 h"], [7 * 86400, "7 d"], [30 * 86400, "30 d"]];
const MOST_SERIES = 12;
const MOST_POINTS = 600;
const MOST_SUGGESTIONS = 50;
const [SHORTEST, LONGEST] = [10, 400 * 86400];

let span = 86400;
let zoomed = null; // [from, to]; without it, the chart follows the present
let loaded = null;
let asking = null;
let problem = "";
let typed = "";

function presets() {
  const { points, blocks } = state.site;
  const inputs = Object.keys(points).filter((name) => !points[name].internal && !points[name].output);
  const temperatures = inputs.filter((name) => state.site.scales[points[name].scale].temperature);
  const ofMode = (name) => {
    const near = temperaturesNear(blocks[name].drives);
    return [title(name), [name, ...(near.length ? near : temperatures).slice(0, 6)]];
  };
  return [
    ...modeNames().map(ofMode),
    ...loopNames().map((name) => [title(name), loopSeries(name)]),
    temperatures.length ? ["Temperatures", temperatures.slice(0, 8)] : ["Inputs", inputs.slice(0, 4)],
  ];
}

function chosen() {
  const written = route().query.get("points");
  const names = written === null ? presets()[0][1] : written.split(",");
  return [...new Set(names)].filter((name) => scaleOf(name) !== undefined).slice(0, MOST_SERIES);
}

const choose = (names) => (location.hash = trendAddress(names));

export async function refreshTrends() {
  const names = chosen();
  const key = JSON.stringify([names, zoomed ?? span]);
  const [from, to] = zoomed ?? [now() - span, now() + 1];
  // Ask again once the chart has moved on by a pixel or so, or for as long as it is still filling.
  const moved = Math.abs(now() - loaded?.end) >= (loaded?.range[1] - loaded?.range[0]) / MOST_POINTS;
  const isCurrent = loaded?.key === key && ((zoomed && loaded.end > to) || !moved);
  if (!names.length || asking === key || isCurrent) return;
  asking = key;
  try {
    const end = now();
    const fetchFrom = (start) => {
      const query = new URLSearchParams({ points: names, from: Math.max(0, start), to, max_points: MOST_POINTS });
      return call("GET", `api/history?${query}`);
    };
    let { series } = await fetchFrom(from);
    const first = Math.min(end - 60, ...Object.values(series).map((each) => each.time[0] ?? Infinity));
    const start = zoomed ? from : Math.max(from, first); // a short history is stretched to fill the chart
    if (to - start < (to - from) / 2) ({ series } = await fetchFrom(start));
    if (asking === key) [loaded, problem] = [{ key, names, series, range: [start, to], end }, ""];
  } catch (error) {
    if (asking === key) problem = error.message;
  }
  if (asking === key) asking = null;
  redraw();
}

function zoomTo(range) {
  if (range) {
    const middle = (range[0] + range[1]) / 2;
    const half = Math.min(Math.max(range[1] - range[0], SHORTEST), LONGEST) / 2;
    zoomed = [middle - half, middle + half];
    loaded &&= { ...loaded, key: null, range: zoomed }; // show the loaded data until finer data arrive
  } else zoomed = null;
  redraw();
  refreshTrends();
}

const EVENTS = {
  plotly_relayout(change) {
    const ends = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (ends.some(Boolean)) zoomTo(ends.map((end, index) => (end ? fromWallTime(end) : loaded.range[index])));
  },
  plotly_doubleclick: () => zoomTo(null),
};

function timeControls() {
  const move = (text, label, early, late) => {
    const onclick = () => {
      const [from, to] = zoomed ?? loaded.range;
      zoomTo([from + early * (to - from), to + late * (to - from)]);
    };
    return h("button", { "aria-label": label, title: label, disabled: !loaded, onclick }, text);
  };
  const follow = (seconds) => {
    span = seconds;
    zoomTo(null);
  };
  return [
    choice("Span", SPANS, zoomed ? null : span, follow),
    h(".choice", move("‹", "Earlier", -0.5, -0.5), move("−", "Zoom out", -0.5, 0.5), move("+", "Zoom in", 0.25, -0.25), move("›", "Later", 0.5, 0.5)),
  ];
}

function adder(names) {
  const { points, blocks } = state.site;
  const all = [
    ...Object.entries(points).flatMap(([name, point]) => (point.output ? [name, `${name}.command`] : [name])),
    ...Object.entries(blocks).flatMap(([name, block]) => [name, ...Object.keys(block.parts).map((part) => `${name}.${part}`)]),
  ].filter((name) => !names.includes(name));
  const matching = () => all.filter((name) => name.toLowerCase().includes(typed.trim().toLowerCase().replaceAll(" ", "_")));
  const add = (input) => {
    if (!typed.trim()) return;
    const name = all.includes(typed) ? typed : matching()[0];
    if (!name) return notify("No other point or block has that name.", "warning");
    input.value = typed = "";
    choose([...names, name]);
  };
  const oninput = (event) => {
    typed = event.target.value;
    const picked = !event.inputType || event.inputType === "insertReplacementText";
    if (picked && all.includes(typed)) add(event.target);
    else redraw();
  };
  const onkeydown = (event) => event.key === "Enter" && add(event.target);
  const label = "Add a point or block";
  return h(".adder",
    h("input", { list: "series", placeholder: label, "aria-label": label, autocomplete: "off", disabled: names.length >= MOST_SERIES, oninput, onkeydown }),
    h("datalist", { id: "series" }, matching().slice(0, MOST_SUGGESTIONS).map((value) => h("option", { value }))));
}

function presetPicker(names) {
  const all = presets();
  const current = all.findIndex(([, series]) => String([...new Set(series)]) === String(names));
  const onchange = (event) => choose(all[event.target.value][1]);
  return h("select", { key: current, "aria-label": "View", onchange },
    current < 0 && h("option", { selected: true, disabled: true }, "Own choice"),
    all.map(([label], index) => h("option", { value: index, selected: index === current }, label)));
}

export function trendsPage() {
  const names = chosen();
  const swatch = (variable) => h("i.swatch", { style: { background: `var(${variable})` } });
  const chip = (name, index) =>
    h("span.chip", formOf(name) !== "text" && swatch(seriesColour(index)), seriesLabel(name),
      h("button", { "aria-label": `Remove ${name}`, onclick: () => choose(names.filter((other) => other !== name)) }, icon("close")));
  const modes = new Map(names.flatMap((name) => (state.site.blocks[name]?.choices ?? []).map((mode) => [mode + modeColour(name, mode), [name, mode]])));
  const shown = loaded && String(loaded.names) === String(names) ? loaded : null;
  const period = shown?.range.map((time) => `${day(time)}, ${clock(time)}`).join(" to ");
  return [
    h(".toolbar", presetPicker(names), h(".buttons", timeControls())),
    h("section.card",
      h(".chips", h(".chosen", names.map(chip)), adder(names)),
      problem && h("p.problem", problem),
      shown
        ? chart("trend", shown, () => trendFigure(shown.names, shown.series, shown.range, Math.min(shown.end, shown.range[1])), EVENTS)
        : empty(names.length ? "Loading…" : "Choose a view, or add a point."),
      h(".legend", [...modes.values()].map(([name, mode]) => h("span.key", swatch(modeColour(name, mode)), title(mode)))),
      shown && h("footer.period",
        h("span.faint", period, zoomed ? "" : " · drag across the chart to zoom"),
        zoomed && h("button.small", { onclick: () => zoomTo(null) }, "Back to now"))),
  ];
}
