// The box that finds a series and adds it to a trend. It follows the ARIA pattern for a combobox.

import { h } from "./dom.js";
import { label } from "./format.js";
import { redraw } from "./state.js";
import { allSeries } from "./trend-series.js";

const PROMPT = "Add a point or block";
const MOST_OFFERED = 50;
const simple = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().split(/[\s_.:]+/).filter(Boolean).join(" ");

let [typed, isOpen, active] = ["", false, 0];

/** The series whose label or name has every typed word. An exact match comes first, then those that begin so. */
function matches(taken) {
  const wanted = simple(typed);
  const rank = (name) => {
    const texts = [simple(name), simple(label(name))];
    if (!wanted.split(" ").every((word) => texts.some((text) => text.includes(word)))) return null;
    return name === typed.trim() ? 0 : texts.includes(wanted) ? 1 : texts.some((text) => text.startsWith(wanted)) ? 2 : 3;
  };
  const ranked = [...allSeries()].filter((name) => !taken.includes(name)).map((name) => [name, rank(name)]);
  return ranked.filter(([, place]) => place !== null).sort((a, b) => a[1] - b[1]).map(([name]) => name);
}

function show(open, index = 0) {
  [isOpen, active] = [open, index];
  redraw();
  document.getElementById(`series-${active}`)?.scrollIntoView({ block: "nearest" });
}

/** `add(name)` is called with a series that is not yet `taken`. */
export function seriesPicker(taken, add) {
  const box = () => document.getElementById("series-box");
  if (!box()) [typed, isOpen] = ["", false];
  const found = isOpen ? matches(taken) : [];
  const offered = found.slice(0, MOST_OFFERED);
  const pick = (name) => {
    box().value = typed = "";
    isOpen = false;
    add(name);
  };
  const move = (step) => show(true, offered.length ? (active + step + offered.length) % offered.length : 0);
  const keys = {
    ArrowDown: () => move(1),
    ArrowUp: () => move(-1),
    Escape: () => show(false),
    Enter: () => (offered[active] ? pick(offered[active]) : show(true)),
  };
  const onkeydown = (event) => {
    if (!Object.hasOwn(keys, event.key) || event.isComposing) return;
    event.preventDefault();
    keys[event.key]();
  };
  const oninput = (event) => {
    typed = event.target.value;
    show(true);
  };
  const onblur = () => isOpen && queueMicrotask(() => show(false)); // a redraw that removes the box blurs it too
  const option = (name, index) =>
    h("", { role: "option", id: `series-${index}`, "aria-selected": String(index === active), onclick: () => pick(name) },
      h("span", label(name)), h("small", name));
  return h(".adder",
    h("input", {
      id: "series-box", role: "combobox", placeholder: PROMPT, "aria-label": PROMPT, "aria-controls": "series", "aria-autocomplete": "list",
      "aria-expanded": String(isOpen), "aria-activedescendant": offered[active] && `series-${active}`,
      autocomplete: "off", autocapitalize: "none", spellcheck: "false", enterkeyhint: "done", onclick: () => show(true), onblur, oninput, onkeydown,
    }),
    isOpen && h(".offers", { tabindex: -1, onmousedown: (event) => event.preventDefault() }, // the box keeps the focus
      h("", { id: "series", role: "listbox", "aria-label": "Points and blocks" }, offered.map(option)),
      !found.length && h("p.faint", { role: "status" }, "No other point or block has that name."),
      found.length > offered.length && h("p.faint", `${found.length - offered.length} more. Type to narrow the list.`)));
}
