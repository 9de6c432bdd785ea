// The point-to-point check: its progress and its list of points. The address names the point that is being checked.

import { checkStep, refreshStep, resultPill, signature } from "./check-step.js";
import { deviceCards } from "./control.js";
import { h } from "./dom.js";
import { count, label } from "./format.js";
import { call, redraw, route, state } from "./state.js";
import { bar, card, empty, finder } from "./widgets.js";

const FRESH_MS = 10000; // a colleague may be checking other points
const REHEARSALS = { emulated: "on an emulated plant", shadow: "in a shadow run" };
const points = finder("Find a point");
let record = null;
let asked = { at: -Infinity };
let problem = "";

const address = (name) => (name ? `#/check?point=${encodeURIComponent(name)}` : "#/check");
const names = () => Object.keys(record.points).filter((name) => Object.hasOwn(state.site.points, name));
const standing = (name) => (!record.points[name] || record.points[name].outdated ? "due" : record.points[name].check.result);
const chosen = () => route().query.get("point");

export async function refreshCheck() {
  const { revision } = state.site;
  refreshStep(record && Object.hasOwn(record.points, chosen()) ? chosen() : null);
  if (asked.revision === revision && Date.now() - asked.at < FRESH_MS) return;
  const mine = (asked = { revision, at: Date.now() });
  try {
    const reply = await call("GET", "api/point-checks");
    if (asked === mine) [record, problem] = [reply, ""];
  } catch (error) {
    problem = error.message;
  }
  redraw();
}

/** Take a new result, and go on to the next point that is due. */
function recorded(check) {
  record.points[check.point] = { check, outdated: false };
  asked = { ...asked, at: Date.now() }; // a reply that is on its way does not have this result
  if (chosen() !== check.point) return;
  const later = names().slice(names().indexOf(check.point) + 1);
  location.hash = address([...later, ...names()].find((name) => standing(name) === "due"));
  scrollTo(0, 0);
}

function progress() {
  const having = (result) => names().filter((name) => standing(name) === result);
  const [passed, failed, skipped, due] = ["pass", "fail", "skip", "due"].map(having);
  const [next, verb] = due.length ? [due[0], due.length < names().length ? "Continue" : "Start"]
    : skipped.length ? [skipped[0], "Go to a skipped point"] : [failed[0], "Go to a failed point"];
  const share = (passed.length + failed.length) / names().length;
  const words = [[passed, "passed"], [failed, "failed"], [skipped, "skipped"], [due, "to do"]]
    .filter(([some]) => some.length).map(([some, word]) => `${some.length} ${word}`).join(" · ");
  return { next, verb, view: h(".progress", bar(share), h("small", words)) };
}

function notes() {
  const where = REHEARSALS[record.mode];
  return [
    where && h("p.caution", `This is a rehearsal. Checks made ${where} do not count for the real plant.`),
    record.unreadable > 0 && h("p.caution", `${count(record.unreadable, "line")} of point-checks.jsonl in the state folder cannot be read, so some results may be missing.`),
  ];
}

function row(name) {
  const latest = record.points[name];
  return h("a.row.checked", { key: name, href: address(name), "data-point": name },
    h(".name", label(name), h("small", latest ? signature(latest.check) : state.site.points[name].output ? "Output" : "Input")),
    resultPill(latest));
}

function list() {
  const { next, verb, view } = progress();
  const shown = points.filter(names(), (name) => `${name} ${label(name)} ${state.site.points[name].device}`);
  return [
    card("Point-to-point check", next && h("a.button.primary", { href: address(next) }, verb),
      h("p.why", next ? "Compare each input with the plant, and move each output. Each result is kept for the hand-over document." : "Every point has passed."),
      view, notes()),
    h(".toolbar", points.box()),
    shown.length ? deviceCards(shown, (device, own) => points.list(device, own, row, ".rows.columns")) : empty("Nothing has that name."),
  ];
}

export function checkPage() {
  if (!record) return problem ? h("p.problem", problem) : empty("Loading…");
  const index = names().indexOf(chosen());
  if (index < 0) return [problem && h("p.problem", problem), list()];
  const link = (text, name) => name !== undefined ? h("a.button", { href: address(name) }, text) : h("button", { disabled: true }, text);
  return h(".check",
    h(".toolbar", link("‹ Back", names()[index - 1]), link(`${index + 1} of ${names().length} · List`, ""), link("Next ›", names()[index + 1])),
    progress().view,
    checkStep(chosen(), record.points[chosen()], recorded),
    notes());
}
