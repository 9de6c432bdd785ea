// The symbols that a component can name in its `symbol`, each drawn round the origin.

import { h } from "./dom.js";

const path = (selector, d, props = {}) => h(`path.${selector}`, { d, ...props });
const box = (width, height, rx = 7, selector = "body") => h(`rect.${selector}`, { x: -width / 2, y: -height / 2, width, height, rx });
const disc = (r) => h("circle.body", { r });
const turned = (degrees, ...shapes) => h("g", { transform: `rotate(${degrees})` }, shapes);
const FLAME = "M0-13c1 6 9 9 9 16a9 9 0 0 1-18 0c0-4 2-6 4-8 .5 2.5 1.3 3.5 2.5 4.5C-3-5-2.5-9.5 0-13z";
const BOLT = "M3-14-8 2h7l-2 12L8-3H1z";
const TURBINE = "M-19-9 19-20v40L-19 9z";
const BOW_TIE = "M-14-9v18L14-9v18z";

/** From cold blue to hot red, by a temperature in °C. */
function heatColour(celsius) {
  if (celsius == null) return "var(--raised)";
  const share = Math.round(100 * Math.min(Math.max((celsius - 15) / 50, 0), 1));
  return `color-mix(in oklab, var(--store-hot) ${share}%, var(--store-cold))`;
}

const small = (x, y, size, ...shapes) => h("g", { transform: `translate(${x} ${y}) scale(${size})` }, shapes);
const blades = () => h("g.rotor", h("circle.unseen", { r: 14 }), [0, 120, 240].map((angle) => turned(angle, path("mark", "M0 0C-7-4-6-13 0-13S4-5 0 0z"))));
const steam = (y) => [-8, 0, 8].map((x) => path("line", `M${x} ${y}q-3-3 0-6t0-6`));

function gauge(charge) {
  const height = 30 * Math.min(Math.max(charge, 0), 1);
  return [box(10, 32, 2, "gauge"), h("rect.charge", { x: -4, y: 15 - height, width: 8, height, rx: 1 })];
}

/** Three layers, coloured by the sensors at the top and the bottom, and a gauge of its state of charge. */
function store({ top, bottom, charge }, texture) {
  const middle = top == null || bottom == null ? (top ?? bottom) : (top + bottom) / 2;
  const layer = (d, celsius) => h("path", { d, style: { fill: heatColour(celsius) } });
  return [
    layer("M-18-7v-6a8 8 0 0 1 8-8h20a8 8 0 0 1 8 8v6z", top ?? bottom),
    layer("M-18-7h36v14h-36z", middle),
    layer("M-18 7v6a8 8 0 0 0 8 8h20a8 8 0 0 0 8-8v-6z", bottom ?? top),
    box(36, 42, 8, "outline"),
    texture,
    charge != null && gauge(charge),
  ];
}

const pebbles = [-12, -4, 4, 12].flatMap((cy, row) => (row % 2 ? [-5, 5] : [-10, 0, 10]).map((cx) => h("circle.pebble", { cx, cy, r: 2.6 })));

const waves = [-7, 7].map((y) => path("wave", `M-12 ${y}q3-4 6 0t6 0t6 0t6 0`));
const STORE = { isStore: true, half: 18, heat: (port) => (port === "up" ? "warm" : "cool"), draw: (look) => store(look, waves) };
const storeOf = (...texture) => ({ ...STORE, draw: (look) => store(look, texture) });
const FIRED = { half: 20, heat: () => "warm", draw: ({ electric }) => [box(40, 42), path("mark", electric ? BOLT : FLAME)] };

// `half` is half the symbol's width along the pipe. `heat(port)` colours the stream that leaves: "warm" or "cool".
// Without `heat`, the stream keeps its colour. With `reverses`, the colours swap while the plant is cooling.
const SYMBOLS = {
  fan: { half: 18, draw: () => [disc(18), blades()] },
  pump: { half: 18, draw: ({ turn }) => [disc(18), turned(turn, path("mark", "M-6-9.5 11 0-6 9.5z"))] },
  damper: {
    half: 13,
    draw: ({ turn, share }) => [box(26, 26, 6), turned(turn + 90 * (1 - (share ?? 0.5)), path("blade", "M-8.5 0h17")), h("circle.mark", { r: 2.8 })],
  },
  three_way_valve: { half: 14, draw: ({ turn }) => turned(turn, path("body", BOW_TIE), path("body", "M0 0-8 14h16z")) },
  valve: { half: 14, draw: ({ turn }) => turned(turn, path("body", BOW_TIE), path("line", "M0 0v-13M-5-13h10")) },
  economiser: { half: 19, draw: () => [box(38, 38), path("line", "M-7 11v-22M-12-6l5-5 5 5M7-11v22M2 6l5 5 5-5")] },
  reversing_valve: { half: 18, draw: () => [disc(18), path("line", "M-10-5h20l-5-5M10 5h-20l5 5")] },
  heater: FIRED,
  electric_heater: { ...FIRED, draw: () => FIRED.draw({ electric: true }) },
  immersion_heater: { half: 20, draw: () => FIRED.draw({ electric: true }) },
  air_source_heat_pump: {
    half: 26,
    reverses: true,
    heat: (port) => (port === "source" ? "cool" : "warm"),
    draw: () => [box(52, 40), h("circle.line", { cx: -7, r: 14 }), small(-7, 0, 0.85, blades()), path("line", "M13-9h7M13-3h7M13 3h7M13 9h7")],
  },
  coil: {
    half: 17,
    reverses: true,
    heat: (port) => (port === "water" ? "cool" : "warm"),
    draw: () => [box(34, 42, 4), path("line", "M-10-14H7a3.5 3.5 0 0 1 0 7H-7a3.5 3.5 0 0 0 0 7H7a3.5 3.5 0 0 1 0 7H-7a3.5 3.5 0 0 0 0 7h17")],
  },
  condenser: { half: 20, heat: () => "warm", draw: () => [disc(20), steam(-1), path("line", "M-14 8l5-4 6 7 6-7 6 7 5-4")] },
  steam_boiler: { half: 20, draw: () => [box(40, 42), steam(-4), small(0, 9, 0.65, path("mark", FLAME))] },
  heat_recovery_boiler: { half: 20, draw: () => [box(40, 42), steam(-4), path("line", "M-14 12l5-8 6 11 6-11 6 11 5-8")] },
  steam_header: { half: 24, draw: () => [small(0, 9, 1, box(48, 18, 9)), steam(-5)] },
  gas_turbine: { half: 19, draw: () => [path("body", TURBINE), small(4, 1, 0.75, path("mark", FLAME))] },
  steam_turbine: { half: 19, draw: () => [path("body", TURBINE), small(3, 0, 1, steam(6))] },
  generator: { half: 19, draw: () => [disc(19), path("line", "M-11 0q5.5-13 11 0t11 0")] },
  heat_pump: {
    half: 21,
    heat: (port) => (port === "source" ? "cool" : "warm"),
    draw: () => [box(42, 42), h("circle.line", { r: 12 }), path("line", "M-8-9 11-4M-8 9 11 4")],
  },
  heat_exchanger: {
    half: 19,
    heat: (port) => (port === "primary" ? "cool" : "warm"),
    draw: () => [box(38, 42), path("line", "M-11-12h20L-5 0 9 12h-20")],
  },
  collector: {
    half: 22,
    heat: () => "warm",
    draw: () => [box(44, 40), h("circle.sun", { r: 6 }), [0, 45, 90, 135].map((angle) => turned(angle, path("rays", "M-13 0h3.5M13 0h-3.5")))],
  },
  pebble_bed: storeOf(pebbles),
  borehole_store: storeOf([-10, 0, 10].map((x) => path("wave", `M${x - 2.5}-21v33a2.5 2.5 0 0 0 5 0v-33`))),
  pit: storeOf(path("wave", "M-18-13h36M-16-13-8 14H8l8-27")),
  aquifer: storeOf(path("wave", "M-10-21v29M10-21v29M-18 2h36"), path("wave", "M-12 14q3-4 6 0t6 0t6 0t6 0")),
  phase_change_store: storeOf([0, 60, 120].map((angle) => turned(angle, path("wave", "M0-14v28M-3-13l3 3 3-3M-3 13l3-3 3 3")))),
  tank: STORE,
  borehole: { half: 20, heat: () => "warm", draw: () => [box(40, 42), path("line", "M-13-9h26M-5-15v23a5 5 0 0 0 10 0v-23")] },
  buildings: {
    half: 21,
    heat: () => "cool",
    draw: () => [path("body", "M-21 20V-2l10-9 10 9v-18h22v40z"), path("line", "M-1-2v22M6-12h8M6-4h8M6 4h8M-14 20v-9h6v9")],
  },
  meter: { half: 12, draw: () => [disc(12), path("line", "M-7 3a7 7 0 0 1 14 0M0 4l3-6")] },
  house: { half: 19, reverses: true, heat: () => "cool", draw: () => [path("body", "M-19-4 0-21 19-4v20a4 4 0 0 1-4 4h-30a4 4 0 0 1-4-4z"), path("line", "M-5 20V7h10v13")] },
  floor: { half: 22, heat: () => "cool", draw: () => [box(44, 34), path("line", "M-14 9V-5a3.5 3.5 0 0 1 7 0V5a3.5 3.5 0 0 0 7 0V-5a3.5 3.5 0 0 1 7 0V5a3.5 3.5 0 0 0 7 0V-9")] },
  radiator: { half: 22, heat: () => "cool", draw: () => [box(44, 36), path("line", "M-12-10v20M-4-10v20M4-10v20M12-10v20")] },
  box: { half: 14, draw: () => [box(28, 28), h("circle.line", { r: 5 })] },
};

export const symbolOf = (part) => (Object.hasOwn(SYMBOLS, part.symbol) ? SYMBOLS[part.symbol] : SYMBOLS.box);
