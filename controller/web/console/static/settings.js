// Set-points and schedules that the site marks as adjustable.

import { change, changeButton, form, noteField, openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { show, spaced, title } from "./format.js";
import { numberInput, switchInput } from "./inputs.js";
import { state } from "./state.js";
import { empty, figure, finder, pill } from "./widgets.js";

const settings = finder("Find a setting");
const address = (name) => `api/settings/${encodeURIComponent(name)}`;
const isWeek = (setting) => setting.value?.constructor === Object;

export function settingsPage() {
  const all = Object.keys(state.live.settings);
  if (!all.length) return empty("Nothing here can be adjusted. In the site file, mark a value or a schedule as “adjustable”.");
  const names = settings.filter(all);
  const [weeks, values] = [true, false].map((wanted) => names.filter((name) => isWeek(state.live.settings[name]) === wanted));
  return [
    h(".toolbar", h("p.faint", "Changes take effect at once, and are kept over a restart."), (all.length > 8 || names.length < all.length) && settings.box()),
    values.length > 0 && [h("h2.heading", "Set-points"), settings.list("values", values, valueCard, ".tiles")],
    weeks.length > 0 && [h("h2.heading", "Schedules"), settings.list("weeks", weeks, weekCard, ".tiles.wide")],
  ];
}

function settingCard(name, ask, ...body) {
  const { adjusted } = state.live.settings[name];
  const reset = () => change("DELETE", address(name), undefined, `${title(name)} is as in the site file again`);
  return h("article.tile", { key: name, "data-setting": name },
    h("header", h("h3", { title: name }, title(name)), adjusted && pill("Adjusted", "manual")),
    body,
    h("footer", changeButton("", "Change", () => ask(name)), adjusted && changeButton(".quiet", "Back to default", reset)));
}

function valueCard(name) {
  const { value, range, default: usual } = state.live.settings[name];
  const key = state.site.blocks[name].scale;
  return settingCard(name, askValue,
    h(".reading", figure(value, key)),
    h("p.why", range && `${show(range[0], key)} to ${show(range[1], key)} · `, `default ${show(usual, key)}`));
}

function ask(name, fields, read) {
  const submit = (data) => change("PUT", address(name), { value: read(data), note: data.note }, `${title(name)} is changed`);
  openDialog(`Change ${spaced(name)}`, form(() => [fields, noteField()], "Save", submit));
}

function askValue(name) {
  const { value, range } = state.live.settings[name];
  const input = range ? numberInput(state.site.blocks[name].scale, value, range) : switchInput(["off", "on"], value);
  ask(name, input.field, (data) => input.read(data.value));
}

/** The hours at which a period begins and ends. One that runs through midnight ends after 24. */
function span(period) {
  const [from, to] = period.split("-").map((time) => time.split(":").reduce((hours, minutes) => +hours + minutes / 60));
  return [from, to > from ? to : to + 24];
}

function weekCard(name) {
  const days = Object.entries(state.live.settings[name].value);
  const stretch = ([from, to]) => h("i", { style: { left: `${from / 0.24}%`, width: `${(Math.min(to, 24) - from) / 0.24}%` } });
  const row = ([day, periods], index) => {
    const overnight = days.at(index - 1)[1].map(span).filter(([, to]) => to > 24).map(([, to]) => [0, to - 24]);
    return [h("span", title(day)), h(".hours", [...overnight, ...periods.map(span)].map(stretch)), h("span.faint", periods.join(", ") || "off")];
  };
  return settingCard(name, askWeek, h(".week", days.map(row)));
}

function askWeek(name) {
  const week = state.live.settings[name].value;
  const days = Object.keys(week);
  const copy = (targets) => (event) => {
    const inputs = event.target.form.elements;
    for (const day of targets) inputs[day].value = inputs[days[0]].value;
  };
  const fields = [
    h("p.hint", `Write hours as 06:00-09:00, 16:00-22:00, in the site's time (${state.site.timezone}). An empty day is off.`),
    h(".days", days.map((day) => h("label", h("span", title(day)), h("input", { name: day, value: week[day].join(", "), placeholder: "off", autocomplete: "off" })))),
    h(".buttons",
      h("button", { type: "button", onclick: copy(days.slice(1, 5)) }, "Monday to weekdays"),
      h("button", { type: "button", onclick: copy(days.slice(1)) }, "Monday to all")),
  ];
  const periods = (text) => text.split(/[,;]/).map((period) => period.trim()).filter((period) => period && period !== "off");
  ask(name, fields, (data) => Object.fromEntries(days.map((day) => [day, periods(data[day])])));
}
