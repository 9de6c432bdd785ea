// The Control and Points pages.

import { blockCard, loopCard, loopNames, otherNames } from "./blocks.js";
import { h } from "./dom.js";
import { isMissing, label, title } from "./format.js";
import { outputNames, outputRow, pointRow } from "./outputs.js";
import { redraw, route, state } from "./state.js";
import { byGroup, card, choice, empty, finder, pill } from "./widgets.js";

const controls = finder("Find by name");
const points = finder("Find a point or device");
let onlyBad = false;

export function controlPage() {
  const parts = {
    outputs: [outputNames(), (key, names) => h(".card", controls.list(`outputs ${key}`, names, outputRow))],
    loops: [loopNames(), (key, names) => controls.list(`loops ${key}`, names, loopCard, ".tiles")],
    logic: [otherNames(), (key, names) => controls.list(`logic ${key}`, names, blockCard, ".tiles")],
  };
  const chosen = Object.keys(parts).find((key) => key === route().query.get("show")) ?? "outputs";
  const [all, view] = parts[chosen];
  const names = controls.filter(all, (name) => `${name} ${label(name)}`);
  const tabs = Object.entries(parts).map(([key, [each]]) => [key, `${title(key)} (${each.length})`]);
  return [
    h(".toolbar", choice("Show", tabs, chosen, (key) => (location.hash = `#/control?show=${key}`)), controls.box()),
    names.length ? byGroup(names, state.site.groups.length ? "Other" : "", view) : empty(all.length ? "Nothing has that name." : `This site has no ${chosen}.`),
  ];
}

/** A card for each device, holding `rows` of those of its points that are in `names`. */
export function deviceCards(names, rows) {
  const byDevice = new Map(Object.keys(state.live.devices).map((device) => [device, []]));
  for (const name of names) byDevice.get(state.site.points[name].device).push(name);
  const one = ([device, own]) =>
    card(title(device), state.live.devices[device].up ? pill("Answers", "good") : pill("Lost", "critical"), rows(device, own));
  return h(".devices", [...byDevice].filter(([, own]) => own.length).map(one));
}

export function pointsPage() {
  const about = (name) => `${name} ${label(name)} ${state.site.points[name].device} ${state.live.points[name].description ?? ""}`;
  const all = Object.keys(state.site.points);
  const bad = all.filter((name) => isMissing(state.live.points[name]));
  const names = points.filter(onlyBad ? bad : all, about);
  const choose = (value) => {
    onlyBad = value;
    redraw();
  };
  return [
    h(".toolbar", choice("Show", [[false, `All (${all.length})`], [true, `Not good (${bad.length})`]], onlyBad, choose),
      h("a.button", { href: "#/check" }, "Point-to-point check"), points.box()),
    names.length
      ? deviceCards(names, (device, own) => points.list(device, own, pointRow, ".rows.columns"))
      : empty(onlyBad && !bad.length ? "Every point is good." : "Nothing has that name."),
  ];
}
