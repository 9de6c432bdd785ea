// The symbol of each family of components, drawn round the origin, and what each does to the stream's heat.

import { h } from "./dom.js";

const path = (selector, d, props = {}) => h(`path.${selector}`, { d, ...props });
const box = (width, height, rx = 7, selector = "body") => h(`rect.${selector}`, { x: -width / 2, y: -height / 2, width, height, rx });
const disc = (r) => h("circle.body", { r });
const turned = (degrees, ...shapes) => h("g", { transform: `rotate(${degrees})` }, shapes);
const FLAME = "M0-13c1 6 9 9 9 16a9 9 0 0 1-18 0c0-4 2-6 4-8 .5 2.5 1.3 3.5 2.5 4.5C-3-5-2.5-9.5 0-13z";
const BOW_TIE = "M-14-9v18L14-9v18z";

/** From cold blue to hot red, by a temperature in °C. */
function heatColour(celsius) {
  if (celsius == null) return "var(--raised)";
  const share = Math.round(100 * Math.min(Math.max((celsius - 15) / 50, 0), 1));
  return `color-mix(in oklab, var(--store-hot) ${share}%, var(--store-cold))`;
}

/** Three layers, coloured by the sensors at the top and the bottom. */
function store({ top, bottom }, texture) {
  const middle = top == null || bottom == null ? (top ?? bottom) : (top + bottom) / 2;
  const layer = (d, celsius) => h("path", { d, style: { fill: heatColour(celsius) } });
  return [
    layer("M-18-7v-6a8 8 0 0 1 8-8h20a8 8 0 0 1 8 8v6z", top ?? bottom),
    layer("M-18-7h36v14h-36z", middle),
    layer("M-18 7v6a8 8 0 0 0 8 8h20a8 8 0 0 0 8-8v-6z", bottom ?? top),
    box(36, 42, 8, "outline"),
    texture,
  ];
}

const pebbles = [-12, -4, 4, 12].flatMap((cy, row) => (row % 2 ? [-5, 5] : [-10, 0, 10]).map((cx) => h("circle.pebble", { cx, cy, r: 2.6 })));

const waves = [-7, 7].map((y) => path("wave", `M-12 ${y}q3-4 6 0t6 0t6 0t6 0`));
const STORE = { isStore: true, half: 18, heat: (port) => (port === "up" ? "warm" : "cool"), draw: (look) => store(look, waves) };

// `half` is half its width along the pipe. `heat` is what leaves it, by port: "warm" or "cool". Else heat passes through.
const SYMBOLS = {
  Fan: {
    half: 18,
    draw: () => [disc(18), h("g.rotor", h("circle.unseen", { r: 14 }), [0, 120, 240].map((angle) => turned(angle, path("mark", "M0 0C-7-4-6-13 0-13S4-5 0 0z"))))],
  },
  Mover: { half: 18, draw: ({ turn }) => [disc(18), turned(turn, path("mark", "M-6-9.5 11 0-6 9.5z"))] },
  Damper: {
    half: 13,
    draw: ({ turn, share }) => [box(26, 26, 6), turned(turn + 90 * (1 - (share ?? 0.5)), path("blade", "M-8.5 0h17")), h("circle.mark", { r: 2.8 })],
  },
  ThreeWayValve: { half: 14, draw: ({ turn }) => turned(turn, path("body", BOW_TIE), path("body", "M0 0-8 14h16z")) },
  Throttle: { half: 14, draw: ({ turn }) => turned(turn, path("body", BOW_TIE), path("line", "M0 0v-13M-5-13h10")) },
  Heater: { half: 20, heat: () => "warm", draw: () => [box(40, 42), path("mark", FLAME)] },
  HeatPump: {
    half: 21,
    heat: (port) => (port === "source" ? "cool" : "warm"),
    draw: () => [box(42, 42), h("circle.line", { r: 12 }), path("line", "M-8-9 11-4M-8 9 11 4")],
  },
  HeatExchanger: {
    half: 19,
    heat: (port) => (port === "primary" ? "cool" : "warm"),
    draw: () => [box(38, 42), path("line", "M-11-12h20L-5 0 9 12h-20")],
  },
  Collector: {
    half: 22,
    heat: () => "warm",
    draw: () => [box(44, 40), h("circle.sun", { r: 6 }), [0, 45, 90, 135].map((angle) => turned(angle, path("rays", "M-13 0h3.5M13 0h-3.5")))],
  },
  PebbleBed: { ...STORE, draw: (look) => store(look, pebbles) },
  LayeredStore: STORE,
  DividedStore: STORE,
  Borehole: { half: 20, heat: () => "warm", draw: () => [box(40, 42), path("line", "M-13-9h26M-5-15v23a5 5 0 0 0 10 0v-23")] },
  Zone: { half: 19, heat: () => "cool", draw: () => [path("body", "M-19-4 0-21 19-4v20a4 4 0 0 1-4 4h-30a4 4 0 0 1-4-4z"), path("line", "M-5 20V7h10v13")] },
  RadiantSlab: { half: 22, heat: () => "cool", draw: () => [box(44, 34), path("line", "M-14 9V-5a3.5 3.5 0 0 1 7 0V5a3.5 3.5 0 0 0 7 0V-5a3.5 3.5 0 0 1 7 0V5a3.5 3.5 0 0 0 7 0V-9")] },
  Emitter: { half: 22, heat: () => "cool", draw: () => [box(44, 36), path("line", "M-12-10v20M-4-10v20M4-10v20M12-10v20")] },
  Component: { half: 14, draw: () => [box(28, 28), h("circle.line", { r: 5 })] },
};
Object.assign(SYMBOLS, {
  TwoWayStore: STORE,
  RegulatedBoiler: SYMBOLS.Heater,
  ResistanceHeater: { ...SYMBOLS.Heater, draw: () => [box(40, 42), path("mark", "M3-14-8 2h7l-2 12L8-3H1z")] },
  AirSourceHeatPump: SYMBOLS.HeatPump,
  AirCoil: { ...SYMBOLS.HeatExchanger, heat: (port) => (port === "water" ? "cool" : "warm") },
  Condenser: SYMBOLS.HeatExchanger,
  HeatLoad: SYMBOLS.Zone,
  ImposedLoad: SYMBOLS.Zone,
});

export const symbolOf = (part) => SYMBOLS[part.family.find((name) => Object.hasOwn(SYMBOLS, name))];
