// The boxes and switches in which an operator enters a value.

import { field } from "./dialog.js";
import { h } from "./dom.js";
import { scale, show, title } from "./format.js";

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
