// Charts. plotly's script is large, so it is fetched when the first one is shown.

import { h } from "./dom.js";
import { zoneOffset } from "./format.js";
import { redraw, state } from "./state.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: false, showAxisRangeEntryBoxes: false };
const RETRY_MS = 5000;
const SHORTEST_SWIPE_PX = 24;
const drawn = new Map(); // by element: what it shows
let script = null;
let swipe = null; // where the finger that is on a chart came down

function load() {
  if (script) return;
  script = Object.assign(document.createElement("script"), { src: "console/plotly.js", onload: redraw });
  script.onerror = () => {
    script.remove();
    setTimeout(() => (script = null), RETRY_MS);
  };
  document.head.append(script);
}

/** plotly reads tags and entities in its labels, and `%{…}` in its templates. Every label passes through this.
 * Use no tags of your own either: plotly turns them into style attributes, which the page's policy refuses. */
export const plain = (text) => String(text).replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
export const colour = (variable) => getComputedStyle(document.documentElement).getPropertyValue(variable).trim();

// plotly knows no time zones, so it is given the site's wall-clock time.
const offsets = new Map();

export function wallTime(time) {
  const key = state.site.timezone + Math.floor(time / 1800);
  if (!offsets.has(key)) offsets.set(key, zoneOffset(time));
  return new Date((time + offsets.get(key)) * 1000).toISOString().slice(0, -1);
}

export function fromWallTime(text) {
  const wall = Date.parse(`${text.length > 10 ? text.replace(" ", "T") : `${text}T00:00`}${text.length === 13 ? ":00" : ""}Z`) / 1000;
  return wall - zoneOffset(wall - zoneOffset(wall));
}

export const axis = (more) => ({ gridcolor: colour("--line"), linecolor: colour("--line"), zeroline: false, ...more });

/**
 * plotly cancels every touch, so that the page could not be scrolled over a chart. Keep touches from it.
 * A tap still reaches it as a click, and a sideways swipe zooms as a drag of the mouse does.
 */
function takeTouches(element) {
  const end = () => {
    swipe = null;
    element.style.removeProperty("--swiped");
  };
  const ends = (event) => [swipe, event.clientX].sort((a, b) => a - b);
  const handlers = {
    touchstart: (event) => event.stopPropagation(),
    pointerdown(event) {
      end(); // a second finger is a pinch, which the browser takes
      if (event.pointerType === "touch" && event.isPrimary && !element.layout.xaxis.fixedrange) swipe = event.clientX;
    },
    pointermove(event) {
      if (swipe === null) return;
      const box = element.getBoundingClientRect();
      element.style.setProperty("--swiped", `0 ${box.right - ends(event)[1]}px 0 ${ends(event)[0] - box.left}px`);
    },
    pointerup(event) {
      const swiped = swipe !== null && Math.abs(event.clientX - swipe) >= SHORTEST_SWIPE_PX && ends(event);
      end();
      if (!swiped) return;
      const box = element.querySelector(".nsewdrag").getBoundingClientRect();
      const [first, last] = element.layout.xaxis.range.map(fromWallTime);
      const [from, to] = swiped.map((x) => wallTime(first + (last - first) * Math.min(Math.max((x - box.left) / box.width, 0), 1)));
      if (from < to) window.Plotly.relayout(element, { "xaxis.range[0]": from, "xaxis.range[1]": to });
    },
    pointercancel: end,
  };
  for (const [type, handler] of Object.entries(handlers)) element.addEventListener(type, handler, { capture: true, passive: true });
}

/**
 * A view of what `figure(width)` returns: plotly's `data` and `layout`. It is drawn again when `version` is another object,
 * or the theme, the units or the width change; never in the middle of a drag. `on` maps plotly's events to handlers.
 */
export function chart(key, version, figure, on = {}) {
  load();
  if (!window.Plotly) return h("p.empty", "Loading the chart…");
  const draw = (element) => {
    const [before, look] = [drawn.get(element), `${colour("--ink")} ${state.units} ${element.clientWidth}`];
    if ((before?.version === version && before.look === look) || swipe !== null || document.querySelector(".dragcover")) return;
    drawn.set(element, { version, look });
    const { data, layout } = figure(element.clientWidth);
    const font = { family: getComputedStyle(element).fontFamily, size: 12, color: colour("--faint") };
    const hoverlabel = { bgcolor: colour("--card"), bordercolor: colour("--line"), font: { ...font, color: colour("--ink") } };
    const base = { width: element.clientWidth, paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: colour("--card"), showlegend: false, font, hoverlabel };
    window.Plotly.react(element, data, { ...base, ...layout }, CONFIG);
    if (before) return;
    for (const [event, handler] of Object.entries(on)) element.on(event, handler);
    takeTouches(element);
  };
  return h(".chart", { key, draw });
}

/** Free the charts that have left the page. */
export function sweepCharts() {
  for (const element of drawn.keys()) {
    if (element.isConnected) continue;
    window.Plotly.purge(element);
    drawn.delete(element);
    swipe = null;
  }
}
