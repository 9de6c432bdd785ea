// Points and outputs as rows: what each reads, who owns it and why, and its override.

import { change, changeButton, field, form, noteField, openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { duration, scale, sentence, show, showPoint, switchWords, title } from "./format.js";
import { state } from "./state.js";
import { pill, trendLink } from "./widgets.js";

const OWNERS = {
  interlock: ["Interlock", "critical"],
  override: ["Override", "manual"],
  control: ["Automatic", ""],
  safe: ["Safe value", "warning"],
};
const address = (name) => `api/overrides/${encodeURIComponent(name)}`;

export const outputNames = () => Object.keys(state.site.points).filter((name) => state.site.points[name].output);
export const overridden = () => outputNames().filter((name) => state.live.points[name].override);
export const owner = (point) => (point.local ? pill("Local switch", "manual") : pill(...OWNERS[point.source]));

export function releaseButton(name) {
  const release = () => change("DELETE", address(name), undefined, `${title(name)} is released`);
  return changeButton("", "Release", release, { "aria-label": `Release ${name}` });
}

export function overrideText(name) {
  const { value, remaining_s: left } = state.live.points[name].override;
  return `Override to ${showPoint(name, value)}, for another ${duration(left)}`;
}

export function outputRow(name) {
  const point = state.live.points[name];
  const [asked, read] = [showPoint(name, point.command), showPoint(name)];
  const close = typeof point.value === "number" && Math.abs(point.value - point.command) <= tolerance(name);
  const differs = point.value === null ? "no reading" : asked !== read && !close && `reads ${read}`;
  return h(".row.output", { key: name, "data-point": name },
    h(".name", { title: name }, title(name), point.description && h("small", point.description)),
    h(".value", h("b", { class: point.command ? "" : "faint" }, asked), differs && h("small", differs)),
    h(".owner", owner(point)),
    h(".why", sentence(point.reason), point.override && point.source !== "override" && h("small", overrideText(name))),
    h(".actions",
      point.override
        ? releaseButton(name)
        : changeButton("", "Override", () => askOverride(name), { "aria-label": `Override ${name}` }),
      trendLink([name, `${name}.command`], name)));
}

/** A moving command is always one scan ahead of its read-back, so a small difference is not pointed out. */
function tolerance(name) {
  const [low, high] = state.site.points[name].output.range ?? [0, 0];
  return 0.05 * (high - low);
}

export function pointRow(name) {
  const point = state.live.points[name];
  return h(".row.point", { key: name, "data-point": name },
    h(".name", { title: name }, title(name),
      point.description && h("small", point.description),
      point.problem && h("small.trouble", sentence(point.problem))),
    h(".value", point.source && (point.local || point.source !== "control") && owner(point),
      point.quality === "good" ? h("b", showPoint(name)) : pill(title(point.quality), "warning")),
    trendLink([name], name));
}

/** The box for a number in the chosen units. `read` gives it back in the API's unit, within `range`. */
export function numberInput(key, value, range) {
  const { to, from, symbol } = scale(key);
  const round = (number) => +to(number).toFixed(Math.abs(to(number)) < 1 ? 4 : symbol === "%" ? 1 : 2);
  const [min, max] = range?.map(round) ?? [];
  const input = h("input", { name: "value", type: "number", step: "any", required: true, min, max, value: value == null ? "" : round(value) });
  return {
    field: field(range ? `Value, from ${show(range[0], key)} to ${show(range[1], key)}` : "Value", input, symbol),
    read(text) {
      const number = +from(Number(text)).toPrecision(10);
      return range ? Math.min(Math.max(number, range[0]), range[1]) : number; // a limit was rounded to be shown
    },
  };
}

export function switchInput(words, value) {
  const option = (on) =>
    h("label", h("input", { type: "radio", name: "value", value: String(on), checked: on === value }), title(words[+on]));
  return { field: h(".radios", { role: "radiogroup", "aria-label": "Value" }, option(true), option(false)), read: (text) => text === "true" };
}

function askOverride(name) {
  const { scale: key, output } = state.site.points[name];
  const { max_override_s: longest, speed } = state.site;
  const { command } = state.live.points[name];
  const isSwitch = key === "flag" || typeof command === "boolean";
  const input = isSwitch ? switchInput(switchWords(name), !command) : numberInput(key, command, output.range);
  const usual = Math.min(speed >= 100 ? 6 * 3600 : 3600, longest);
  const [amount, unit] = usual % 3600 ? [usual / 60, "min"] : [usual / 3600, "h"];
  const option = (value, text) => h("option", { value, selected: value === unit }, text);
  const fields = () => [
    h("p.hint", `Now ${showPoint(name, state.live.points[name].command)}: ${sentence(state.live.points[name].reason)}`),
    input.field,
    field(`For, up to ${duration(longest)}`,
      h("input", { name: "amount", type: "number", step: "any", min: 0, required: true, value: amount }),
      h("select", { name: "unit", "aria-label": "Unit of time" }, option("min", "minutes"), option("h", "hours"))),
    noteField(),
    h("p.hint", "Interlocks and minimum run times still apply.", speed > 1 && ` At this plant's speed, an hour lasts ${duration(3600 / speed)}.`),
  ];
  const submit = (data) => {
    const body = { value: input.read(data.value), for: `${data.amount} ${data.unit}`, note: data.note };
    return change("PUT", address(name), body, `${title(name)} is overridden`);
  };
  openDialog(`Override ${title(name).toLowerCase()}`, form(fields, "Set override", submit));
}
