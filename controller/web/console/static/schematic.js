// The live schematic: each circuit as a closed loop, with what its points read.

import { openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { NO_VALUE, pieces, showPoint, spaced, title } from "./format.js";
import { layOut, partsOn, rounded, TILE } from "./layout.js";
import { outputRow, pointRow } from "./outputs.js";
import { state } from "./state.js";
import { symbolOf } from "./symbols.js";
import { card, empty } from "./widgets.js";

const LEAST_FLOW = 0.005;
const LINE = 16;
const SMALLEST_ZOOM = 0.8;
const NARROW = 640;
const OPPOSITE = { warm: "cool", cool: "warm" };
const APART = { name: "", items: [] }; // stands for the circuit of a part that is on none

const partNamed = (name) => state.site.schematic.parts[name];
const isTemperature = (name) => state.site.scales[state.site.points[name].scale].temperature;
const flowOf = (path) => state.live.flows[path.flow];
const pointsOf = (part) => [part.output, ...Object.keys(part.sensors), ...(part.room ? pointsOf(partNamed(part.room)) : [])].filter(Boolean);
const isCooling = () => state.site.schematic.reversing.some((name) => state.live.points[name].value);
const clip = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** The temperatures on the circuits that these outputs act on. */
export function temperaturesNear(outputs) {
  const circuits = (state.site.schematic?.circuits ?? []).map((circuit) => partsOn(circuit).map((item) => partNamed(item.part)));
  const near = circuits.filter((parts) => parts.some((part) => outputs.includes(part.output)));
  return [...new Set(near.flat().flatMap((part) => headline(part)))].filter(isTemperature);
}

/** The one or two sensors to show under a part: a store's top and bottom (or its mean, or its warmest and coolest), else one on this port. */
function headline(part, port) {
  if (part.room) return headline(partNamed(part.room));
  const sensors = Object.keys(part.sensors).filter((name) => state.site.points[name].scale !== "flag");
  const at = (word) => sensors.find((name) => part.sensors[name].startsWith(word) && isTemperature(name));
  if (at("top") && at("bottom")) return [at("top"), at("bottom")];
  if (at("mean")) return [at("mean")];
  const layers = symbolOf(part).isStore ? sensors.filter(isTemperature) : [];
  if (layers.length > 1) {
    const known = layers.filter((name) => celsius(name) !== null).sort((a, b) => celsius(b) - celsius(a));
    return [known[0] ?? layers[0], known.length > 1 ? known.at(-1) : layers.findLast((name) => name !== known[0])];
  }
  const otherSide = { primary: /^secondary/, secondary: /^primary/, load: /^source/, source: /^(inlet_)?temp/ }[port];
  const own = sensors.filter((name) => !otherSide?.test(part.sensors[name]));
  return [own.find(isTemperature) ?? own[0]].filter(Boolean);
}

/** How far an actuator is on or open, from 0 to 1, as it reads back. */
function shareOf(part) {
  const value = part.output ? state.live.points[part.output].value : null;
  if (value === null) return null;
  const [low, high] = state.site.points[part.output].output.range ?? [0, state.live.points[part.output].unit === "%" ? 100 : 1];
  return Math.min(Math.max((value - low) / (high - low), 0), 1);
}

/** A store's state of charge from 0 to 1, or null while it is not known. */
function chargeOf(part) {
  const percent = part.charge && state.live.blocks[part.charge]?.parts.share.value;
  return percent == null ? null : percent / 100;
}

const chargeText = (part) => (chargeOf(part) === null ? "charge unknown" : `${Math.round(100 * chargeOf(part))} % charged`);

function celsius(name) {
  const value = name && isTemperature(name) ? state.live.points[name].value : null;
  if (value === null) return null;
  const [, gain, offset] = state.site.scales[state.site.points[name].scale].metric;
  return value * gain + offset;
}

function readingText(names) {
  const all = names.map((name) => pieces(state.live.points[name].value, state.site.points[name].scale));
  if (all.length === 1 && all[0][0] === NO_VALUE) return "no reading";
  return `${all.map(([digits]) => digits).join(" / ")} ${all.find(([, unit]) => unit)?.[1] ?? ""}`.trim();
}

/** A three-way valve's port `b` shuts as the valve opens. */
function settingText(part, port) {
  const { value } = state.live.points[part.output];
  if (value === null) return "no reading";
  if (port !== "b" || part.role !== "throttle") return showPoint(part.output);
  return typeof value === "boolean" ? showPoint(part.output, !value) : `${Math.round(100 * (1 - shareOf(part)))} %`;
}

/** The lines under a symbol, below its name. */
function captions({ part: name, port }) {
  const part = partNamed(name);
  const sensors = headline(part, port);
  const power = Object.keys(part.sensors).find((point) => part.sensors[point] === "power" && !sensors.includes(point));
  return [
    sensors.length > 0 && ["reading", readingText(sensors)],
    power && ["reading", readingText([power])],
    part.charge && ["reading", chargeText(part)],
    part.output && ["setting", settingText(part, port)],
    part.room && ["setting", clip(`in ${spaced(part.room)}`, 15)],
  ].filter(Boolean);
}

/** The marker for the most serious condition among these points, or null. */
function flag(names) {
  const points = names.map((name) => state.live.points[name]);
  const alarmed = state.live.alarms.some((alarm) => alarm.severity === "critical" && names.includes(alarm.name.split(".").at(-1)));
  if (alarmed || points.some((point) => point.source === "interlock")) return "critical";
  if (points.some((point) => point.quality !== "good")) return "warning";
  return points.some((point) => point.override || point.local) ? "manual" : null;
}

function marker(tone, x, y) {
  return tone && h("g.marker", { class: tone, transform: `translate(${x} ${y})` }, h("circle", { r: 8 }), h("text", { y: 4 }, tone === "manual" ? "M" : "!"));
}

/** The attributes of a part of the drawing that shows its points when pressed. */
function pressable(name, names, [x, y]) {
  const row = (point) => (state.site.points[point].output ? outputRow(point) : pointRow(point));
  const onclick = () => openDialog(title(name), () => (names.length ? h(".rows.stacked", names.map(row)) : empty("No point reads or drives this part.")));
  const onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    onclick();
  };
  return { transform: `translate(${x} ${y})`, role: "button", tabindex: 0, "aria-label": title(name), "data-part": name, onclick, onkeydown };
}

/** Within the circuit `office_solar`, `office_collector` is just the collector. */
function shortName(name, circuit) {
  const prefix = `${circuit.name.split("_")[0]}_`;
  const shared = partsOn(circuit).filter((item) => item.part.startsWith(prefix)).length > 1;
  return spaced(shared && name.startsWith(prefix) ? name.slice(prefix.length) : name);
}

function node({ item, at }, circuit, upright, flowing) {
  const part = partNamed(item.part);
  const [top, bottom] = headline(part).map(celsius);
  const share = shareOf(part);
  const active = part.output && part.role !== "throttle" ? share > 0 : flowing.has(item);
  const look = { turn: upright ? 90 : 0, share: share ?? (part.output ? null : +active), top, bottom, charge: chargeOf(part), electric: part.electric };
  const lines = [["label", clip(shortName(item.part, circuit), 16)], ...captions(item)];
  return h("g.node", { ...pressable(item.part, pointsOf(part), at), class: active ? "active" : "" },
    h("title", title(item.part)),
    h("rect.target", { x: -42, y: -25, width: 84, height: 52 + LINE * lines.length, rx: 8 }),
    symbolOf(part).draw(look),
    lines.map(([kind, text], index) => h("text", { class: kind, y: 37 + LINE * index }, text)),
    marker(flag(pointsOf(part)), symbolOf(part).half, -17));
}

function tile({ branch, at }) {
  const names = [...new Set(partsOn(branch).map((item) => item.part))];
  const parts = names.map(partNamed);
  const name = branch.name ?? parts.find((part) => part.room)?.room ?? names.at(-1);
  const sensors = parts.map((part) => headline(part)).findLast((found) => found.length);
  const actuator = parts.find((part) => part.output);
  const points = [...new Set(parts.flatMap(pointsOf))];
  const track = TILE.width - 18;
  return h("g.zone", pressable(name, points, at),
    h("title", title(name)),
    h("rect.plate", { width: TILE.width, height: TILE.height, rx: 7 }),
    h("text.label", { x: 9, y: 18 }, clip(spaced(name), 15)),
    sensors && h("text.reading", { x: 9, y: 39 }, readingText(sensors.slice(0, 1))),
    actuator && [
      h("text.setting", { x: TILE.width - 8, y: 39 }, showPoint(actuator.output).replace(" %", "%")),
      h("rect.track", { x: 9, y: 48, width: track, height: 4, rx: 2 }),
      h("rect.level", { x: 9, y: 48, width: track * (shareOf(actuator) ?? 0), height: 4, rx: 2 }),
    ],
    marker(flag(points), TILE.width - 12, 12));
}

/** Follow the stream, and note before each item whether it has last been warmed or cooled. Returns how it ends. */
function trace(path, heat, heats, flowing) {
  const before = [];
  for (const item of path.items) {
    before.push(heat);
    if (item.branches) {
      const ends = item.branches.map((branch) => [flowOf(branch), trace(branch, heat, heats, flowing)]);
      const open = ends.filter(([flow]) => flow > LEAST_FLOW);
      heat = open.find(([, end]) => end !== heat)?.[1] ?? heat;
    } else {
      const part = partNamed(item.part);
      if (flowOf(path) > LEAST_FLOW) flowing.add(item);
      const leaves = !part.output || shareOf(part) > 0 ? symbolOf(part).heat?.(item.port) : null;
      if (leaves) heat = symbolOf(part).reverses && isCooling() ? OPPOSITE[leaves] : leaves;
    }
  }
  heats.set(path, [...before, heat]);
  return heat;
}

function cell(upright, circuit) {
  return (item) => {
    const part = partNamed(item.part);
    const [{ half }, sensors] = [symbolOf(part), headline(part, item.port).length];
    const text = 28 + LINE * (1 + captions(item).length);
    const width = Math.max(sensors > 1 || part.charge ? 116 : sensors ? 84 : 66, 12 + 6.6 * clip(shortName(item.part, circuit), 16).length + 4);
    return upright
      ? { length: text + 38, centre: 32, enters: 32 - Math.min(half, 20), leaves: text + 30, above: width / 2, below: width / 2 }
      : { length: width, centre: width / 2, enters: width / 2 - half, leaves: width / 2 + half, above: 26, below: text + 2 };
  };
}

/** Lay a circuit out across the page if it fits, and otherwise down the page. */
function fit(circuit, room) {
  const tries = [8, 6, 4].map((columns) => ({ upright: false, columns }));
  const layouts = [...tries, { upright: true, columns: room < NARROW ? 2 : 4 }].map((way) => ({
    ...way,
    ...layOut(circuit, { ...way, cell: cell(way.upright, circuit) }),
  }));
  const within = (zoom) => layouts.find((layout) => (!layout.upright || zoom < 1) && layout.size[0] * zoom <= room);
  return within(1) ?? within(SMALLEST_ZOOM) ?? layouts.reduce((a, b) => (a.size[0] <= b.size[0] ? a : b));
}

function drawing(circuit, room) {
  const { pipes, nodes, banks, size: [width, height], arrow, upright } = fit(circuit, room);
  const [heats, flowing] = [new Map(), new Set()];
  trace(circuit, trace(circuit, "cool", heats, flowing), heats, flowing);
  const tone = (path, index) => (flowOf(path) === null ? "unknown" : flowOf(path) > LEAST_FLOW ? heats.get(path)[index] : "still");
  const lines = pipes.map(({ path, index, corners }) => ({ d: rounded(corners), tone: tone(path, index) }));
  const moving = lines.filter((line) => line.tone === "warm" || line.tone === "cool");
  const flow = flowOf(circuit);
  const status = flow === null ? "flow unknown" : flow > 0.995 ? "flowing" : flow > LEAST_FLOW ? `flowing, about ${Math.round(100 * flow)} %` : "still";
  const style = { "flex-basis": `${width + 26}px`, "--width": `${width}px` };
  return h("figure.circuit", { key: circuit.name, "data-circuit": circuit.name, style },
    h("figcaption", h("b", title(circuit.name)), h("span.faint", circuit.name === circuit.fluid ? status : `${circuit.fluid} · ${status}`)),
    h(".canvas", h("svg", { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": title(circuit.name) },
      h("g", lines.map(({ d, tone }) => h("path.pipe", { d, class: tone === "unknown" ? tone : "still" }))),
      h("g", moving.map(({ d, tone }) => h("path.pipe", { d, class: tone }))),
      h("path.drift", { d: moving.map(({ d }) => d).join("") }),
      h("path.arrow", { d: "M5-6-5 0 5 6z", class: tone(circuit, 0), transform: `translate(${arrow}) rotate(${upright ? 90 : 0})` }),
      banks.map(({ at: [x, y], size: [across, down], tiles }) => [h("rect.bank", { x, y, width: across, height: down, rx: 12 }), tiles.map(tile)]),
      nodes.map((each) => node(each, circuit, upright, flowing)))));
}

/** The parts that points read or drive, and that lie on no circuit. */
function apart(names) {
  const width = 112;
  const one = (part) => {
    const height = 60 + LINE * (1 + captions({ part }).length);
    const item = { part };
    const isBusy = headline(partNamed(part)).some((point) => !isTemperature(point) && state.live.points[point].value > 0);
    return h("svg", { viewBox: `0 0 ${width} ${height}`, width, height }, node({ item, at: [width / 2, 28] }, APART, false, new Set(isBusy ? [item] : [])));
  };
  return names.length > 0 &&
    h("figure.circuit", { key: " apart", style: { "flex-basis": `${width * names.length + 26}px` } },
      h("figcaption", h("b", "Other equipment")), h(".apart", names.map(one)));
}

/** Circuits that share a part stand next to each other, and small ones come last. */
function inOrder(circuits) {
  const [left, ordered] = [new Map(circuits.map((circuit) => [circuit, partsOn(circuit).map((item) => item.part)])), []];
  const take = (circuit) => {
    const own = new Set(left.get(circuit));
    left.delete(circuit);
    ordered.push(circuit);
    for (const [other, parts] of left) if (parts.some((part) => own.has(part))) take(other);
  };
  for (const circuit of left.keys()) take(circuit);
  const isSmall = (circuit) => partsOn(circuit).length <= 3;
  return ordered.sort((a, b) => isSmall(a) - isSmall(b));
}

export function schematic() {
  const { circuits, weather, apart: others } = state.site.schematic;
  const page = document.documentElement.clientWidth;
  const room = Math.min(page, 1400) - (page < NARROW ? 66 : 110);
  const key = (tone, text) => h("span.key", h("i", { class: tone }), text);
  const outside = weather.map((name) => h("span", { "data-point": name }, `${title(name)} `, h("b", showPoint(name))));
  return card("Plant", h(".legend", outside, h(".keys", key("warm", "warmer"), key("cool", "cooler"), key("still", "no flow"))),
    h(".circuits", inOrder(circuits).map((circuit) => drawing(circuit, room)), apart(others)));
}
