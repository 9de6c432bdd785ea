// Blocks as cards: loops, and all the rest.

import { h } from "./dom.js";
import { sentence, show, showPoint, spaced, title } from "./format.js";
import { owner } from "./outputs.js";
import { planChart } from "./plan.js";
import { state } from "./state.js";
import { bar, figure, pill, trendLink } from "./widgets.js";

const STATUS = { disabled: ["Resting", ""], blind: ["No input", "warning"], failed: ["Failed", "critical"] };
const named = (test) => Object.keys(state.live.blocks).filter((name) => test(state.site.blocks[name]));

export const modeNames = () => named((block) => block.choices.length);
export const otherNames = () => named((block) => !block.loop);
export const why = (name) => sentence(state.live.blocks[name].reason.replace(`${name}: `, ""));
export const statusPill = (block) => STATUS[block.status] && pill(...STATUS[block.status]);

/** The loops in display order: the plant's own, then zone loops (which share a set-point), then those on the weather. */
export function loopNames() {
  const [names, sharing] = [named((block) => block.loop), new Map()];
  const target = (name) => state.site.blocks[name].loop.inputs.at(-1);
  for (const name of names) sharing.set(target(name), (sharing.get(target(name)) ?? 0) + 1);
  const onWeather = (name) => !!state.site.schematic?.weather.includes(state.site.blocks[name].loop.inputs[0]);
  return names.sort((a, b) => onWeather(a) - onWeather(b) || sharing.get(target(a)) - sharing.get(target(b)));
}

/** Each mode keeps its colour everywhere. The last of a table is its idle mode. */
export function modeColour(name, mode) {
  const choices = state.site.blocks[name]?.choices ?? [];
  const index = choices.indexOf(mode);
  return index < 0 || index === choices.length - 1 ? "--idle" : `--mode-${index % 7}`;
}

export function loopSeries(name) {
  const { loop, drives } = state.site.blocks[name];
  return [...loop.inputs, ...(drives.length ? drives : [name])];
}

export function loopCard(name) {
  const [about, block] = [state.site.blocks[name], state.live.blocks[name]];
  const driven = about.drives.length === 1 ? about.drives[0] : null;
  const point = driven && state.live.points[driven];
  const value = point ? point.command : block.value;
  const [low, high] = (driven && state.site.points[driven].output.range) || [0, block.unit === "%" ? 100 : 1];
  const isStages = !driven && !about.loop.modulates && typeof value === "number";
  const text = driven ? showPoint(driven, value) : isStages ? (value ? `stage ${value}` : "off") : show(value, about.scale);
  return h("article.tile.loop", { key: name, "data-block": name },
    h("header", h("h3", { title: name }, title(name)),
      point && (point.local || point.source !== "control") ? owner(point) : statusPill(block),
      trendLink(loopSeries(name), name)),
    h(".reading", figure(block.measured, about.loop.scale), h("span.faint", `set-point ${show(block.setpoint, about.loop.scale)}`)),
    h(".drive", h("span.faint", driven ? spaced(driven) : "output"), h("b", text)),
    bar((value - low) / (high - low)),
    block.status !== "running" && h("p.why", why(name)),
    details(name));
}

export function blockCard(name) {
  const [about, block] = [state.site.blocks[name], state.live.blocks[name]];
  return h("article.tile", { key: name, "data-block": name },
    h("header", h("h3", { title: name }, title(name)), statusPill(block), trendLink([name], name)),
    h(".reading", figure(block.value, about.scale), h("span.faint", spaced(block.type))),
    h("p.why", why(name)),
    details(name));
}

function details(name) {
  const [about, block] = [state.site.blocks[name], state.live.blocks[name]];
  const parts = Object.entries(block.parts).filter(([, { value }]) => value !== null);
  return [
    parts.length > 0 && h("dl.parts", parts.map(([part, { value }]) => [h("dt", spaced(part)), h("dd", show(value, about.parts[part]))])),
    planChart(name),
  ];
}
