// Setting and releasing an override.

import { change, changeButton, field, form, noteField, openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { duration, sentence, showPoint, switchWords, title } from "./format.js";
import { numberInput, switchInput } from "./inputs.js";
import { state } from "./state.js";

const address = (name) => `api/overrides/${encodeURIComponent(name)}`;

export const overrideButton = (name) => changeButton("", "Override", () => askOverride(name), { "aria-label": `Override ${name}` });

export function releaseButton(name) {
  const release = () => change("DELETE", address(name), undefined, `${title(name)} is released`);
  return changeButton("", "Release", release, { "aria-label": `Release ${name}` });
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
