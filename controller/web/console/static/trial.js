// A trial's card: which control runs when, and the verdict at the last look.

import { h } from "./dom.js";
import { periodName } from "./energy-figures.js";
import { capital, label, number, scale } from "./format.js";
import { card, pill } from "./widgets.js";

const STATES = { waiting: ["Not begun", ""], running: ["Running", "info"], over: ["Over", ""] };
const NAMES = { energy: "Energy", cost: "Cost", co2: "CO₂", discomfort: "Discomfort" };
const date = (name) => periodName({ name });

/** A figure is given only if its interval leaves out zero, so that noise is never read as a saving. */
function measure([name, { saving, low, high, reason }]) {
  const { to, symbol } = scale("degreeHours");
  const size = (value) => (name === "discomfort" ? `${number(to(Math.abs(value)), 2)} ${symbol} a day` : `${number(100 * Math.abs(value), 1, 1)} %`);
  const told = (value) => `${size(value)} ${value < 0 ? "more" : "less"}`;
  const isClear = saving !== null && (low > 0 || high < 0);
  const tone = isClear && (saving > 0 ? "good" : "critical");
  return h("", { "data-measure": name },
    h("span.faint", NAMES[name] ?? name),
    h("b.finding", { class: tone }, saving === null ? "Too early to tell" : isClear ? told(saving) : low === high ? "No difference" : "No clear difference"),
    h("small", saving === null ? capital(reason) : low !== high && `between ${(low > 0 ? [low, high] : [high, low]).map(told).join(" and ")}`));
}

/** `today` is the site's date, as in the verdict. */
export function trialCard(name, { state: stage, plan, text, look, periods, measures }, today) {
  const current = stage === "running" ? periods.findLast((period) => period.from <= today) : null;
  const turn = (period) => h("i", {
    class: `${period.new ? "new" : "old"} ${period === current ? "now" : period.from > today ? "ahead" : ""}`,
    title: `From ${date(period.from)}: the ${period.new ? "new" : "old"} control`,
  });
  const key = (kind) => h("span.key", h("i.swatch", { class: kind }), `${capital(kind)} control${current && current.new === (kind === "new") ? ", now" : ""}`);
  return card(label(name), pill(...STATES[stage]),
    h(".trial", { "data-trial": name },
      look && h(".energy.main", Object.entries(measures).map(measure)),
      h("p", { class: look && "why" }, text),
      h(".turns", periods.map(turn)),
      h(".keys", key("new"), key("old")),
      h("p.why", `${capital(plan)}.`)));
}
