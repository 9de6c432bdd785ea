// One step of the point-to-point check: the live reading, an output's tests, and the result.

import { change, changeButton, field, form, openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { capital, clock, duration, label, moment, number, scale, sentence, showPoint, title } from "./format.js";
import { exact, numberInput, readNumber } from "./inputs.js";
import { outputRow, overrideNote } from "./outputs.js";
import { call, notify, redraw, route, state } from "./state.js";
import { pill } from "./widgets.js";

const TEST_NOTE = "point-to-point check";
const RESULTS = { pass: ["Passed", "good"], fail: ["Failed", "critical"], skip: ["Skipped", "warning"] };
let open = { name: null }; // the point on the screen, its `step` from the server, and what has been typed

const address = (name) => `api/point-checks/${encodeURIComponent(name)}`;
const isNumber = (name) => Boolean(scale(state.site.points[name].scale).metric) && typeof state.live.points[name].value !== "boolean";
const shown = (name, value) => (typeof value === "number" && isNumber(name) ? exact(value, state.site.points[name].scale) : showPoint(name, value));

export const resultPill = (latest) => (!latest ? pill("To do") : latest.outdated ? pill("Outdated", "warning") : pill(...RESULTS[latest.check.result]));
export const signature = ({ who, time }) => `${who}, ${moment(time)}`;

function ownTest(name) {
  const override = state.live?.points[name]?.override;
  return override?.note === TEST_NOTE && override.who === state.session?.user ? override : null;
}

/** Open a point, or none. Leaving a point ends its test; the server releases nobody else's override. */
function visit(next) {
  const { name, tested } = open;
  if (name === next) return open;
  if (tested || ownTest(name)) {
    const warn = (error) => notify(`${label(name)} is not released, and stays overridden until its time is up: ${error.message}`, "critical");
    call("DELETE", `${address(name)}/test`).catch(warn);
  }
  return (open = { name: next, reference: "", note: "" });
}

addEventListener("hashchange", () => visit(route().page === "check" ? route().query.get("point") : null));

export async function refreshStep(name) {
  if (!name) return;
  const visited = visit(name);
  visited.step = await call("GET", address(name)).catch(() => visited.step);
  redraw();
}

function reading(name) {
  const point = state.live.points[name];
  const isGood = point.quality === "good";
  if (open.step?.can_be_read === false) return h("p.hint", "This output cannot be read back, so judge it at the equipment.");
  return [
    h(".live", h("span.figure", showPoint(name)), isGood ? pill("Good reading", "good") : pill(point.quality === "stale" ? "Out of date" : "No reading", "warning")),
    (point.problem ?? point.doubt) && h("p.caution", capital(sentence(point.problem ?? point.doubt))),
  ];
}

const typedBox = (key, more) => h("input", { name: key, autocomplete: "off", oninput: (event) => ((open[key] = event.target.value), redraw()), ...more });

function difference(name) {
  const { to, symbol } = scale(state.site.points[name].scale);
  const { value } = state.live.points[name];
  try {
    const gap = to(value) - readNumber("", open.reference);
    const size = `${number(Math.abs(gap))} ${symbol === "°C" ? "K" : symbol}`.trim();
    return value !== null && (Math.abs(gap) < 5e-4 ? "Stoker reads the same." : `Stoker reads ${size} ${gap > 0 ? "more" : "less"}.`);
  } catch {
    return null; // it is still being typed
  }
}

function inputPart(name) {
  if (!isNumber(name)) return h("p.hint", "Make it change at the plant, and see that the reading follows.");
  return [
    field("Your instrument's reading (optional)", typedBox("reference", { maxlength: 30 }), scale(state.site.points[name].scale).symbol),
    h("p.hint", { "aria-live": "polite" }, difference(name) || "Warm it or unplug it, to be sure that it is this sensor."),
  ];
}

function testLine(name, { asked, command, read_back: read, proof, held_back: hindrance, time }) {
  const facts = [
    `commanded ${showPoint(name, command)}`,
    open.step.can_be_read && (read === null ? "no read-back" : `reads ${showPoint(name, read)}`),
    proof !== null && (proof ? "proven to run" : "not proven to run"),
  ];
  return h("li", h("b", capital(shown(name, asked))), `: ${facts.filter(Boolean).join(", ")} `, h("small", clock(time)),
    hindrance && h("p.caution", `Held back: ${sentence(hindrance)}`));
}

function outputPart(name) {
  const { values = [], tests = [], requires = [] } = open.step ?? {};
  const { scale: key, output } = state.site.points[name];
  const [own, visited] = [ownTest(name), open];
  const test = (value) => {
    visited.tested = true;
    return change("PUT", `${address(name)}/test`, { value }, `Testing at ${shown(name, value)}`);
  };
  const askValue = () => {
    const input = numberInput(key, state.live.points[name].command, output.range);
    openDialog(`Test: ${label(name)}`, form(() => input.field, "Test", (data) => test(input.read(data.value))));
  };
  return [
    h("p.hint", "Choose a value, and see that the right equipment moves. Interlocks and minimum run times still apply."),
    h(".buttons.large", { role: "group", "aria-label": "Test values" },
      values.map((value) => changeButton("", capital(shown(name, value)), () => test(value), { "aria-pressed": String(own?.value === value) })),
      isNumber(name) && changeButton("", "Other…", askValue)),
    own
      ? h(".live", h("span.hint", `The test ends when you move on, or in ${duration(own.remaining_s)}.`),
          changeButton("", "Release", () => change("DELETE", `${address(name)}/test`, undefined, `${label(name)} is released`)))
      : overrideNote(name) ?? h("p.hint", `Now: ${sentence(state.live.points[name].reason)}`),
    tests.length ? h("ul.tests", tests.map((each) => testLine(name, each))) : h("p.hint", "No value has been tested yet."),
    requires.length > 0 && h(".stacked", h("h3", "It runs only with"), h(".rows", requires.map((other) => outputRow(other)))),
  ];
}

function earlier(name, latest) {
  const { check, outdated } = latest;
  const read = [check.reading !== null && `read ${showPoint(name, check.reading)}`, check.reference !== null && `against ${shown(name, check.reference)}`];
  const facts = outdated ? "Its address or scaling has changed since, so check it again." : read.filter(Boolean).join(" ");
  return h("p.why", `${RESULTS[check.result][0]} by ${signature(check)}${outdated ? ". " : facts && ": "}${facts} `, check.note && h("q", check.note));
}

/** `recorded` is given the new check, once it is on the server's disk. */
export function checkStep(name, latest, recorded) {
  const { device, output, scale: key } = state.site.points[name];
  const visited = visit(name);
  const conclude = async (result) => {
    const typed = result !== "skip" && visited.reference.trim();
    const reference = typed ? +scale(key).from(readNumber("Your reading", typed)).toPrecision(12) : undefined;
    const check = await change("POST", address(name), { result, reference, note: visited.note }, `${label(name)}: ${RESULTS[result][0].toLowerCase()}`);
    recorded(check);
  };
  const result = (selector, text) => changeButton(selector, text, () => conclude(text.toLowerCase()));
  return h("section.card.fields", { key: name, "aria-label": label(name) },
    h("",
      h(".live", h("h2", label(name)), resultPill(latest)),
      h("p.why", [`${output ? "Output" : "Input"} of ${title(device)}`, visited.step?.address, state.live.points[name].description].filter(Boolean).join(" · ")),
      latest && earlier(name, latest)),
    reading(name),
    output ? outputPart(name) : inputPart(name),
    field("Note (optional)", typedBox("note", { maxlength: 500 })),
    h(".buttons.large", result(".primary", "Pass"), result("", "Fail"), (!latest || latest.outdated || latest.check.result === "skip") && result("", "Skip")));
}
