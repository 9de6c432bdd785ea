// The Energy page. The address holds the kind of period, the last day shown, the chosen period and the charted figure.

import { chart, wallTime } from "./chart.js";
import { h } from "./dom.js";
import { periodsFigure, signatureFigure, THIS_YEAR, YEAR_BEFORE } from "./energy-charts.js";
import { changeOn, exportFigures, figuresOf, periodName, shortfall } from "./energy-figures.js";
import { capital, fullDay, now, number, scale, show, title } from "./format.js";
import { meterProblems, metersButton } from "./meters.js";
import { call, redraw, route, state } from "./state.js";
import { trialCard } from "./trial.js";
import { card, choice, empty, pill } from "./widgets.js";

const KINDS = ["day", "month", "season", "year"];
const USUAL_KIND = "month";
const FRESH_MS = 60000;
const FRESH_WHEN_FAST_MS = 5000;

const today = () => wallTime(now()).slice(0, 10);

/** A date that is some months and days later. With `months`, the days count from the first of the month. */
function shifted(date, months, days) {
  const [year, month, dayOfMonth] = date.split("-").map(Number);
  return new Date(Date.UTC(year, month - 1 + (months ?? 0), (months === null ? dayOfMonth : 1) + days)).toISOString().slice(0, 10);
}

/** What the address asks for. With no `to`, the page follows the present. */
function view() {
  const { query } = route();
  const by = KINDS.includes(query.get("by")) ? query.get("by") : USUAL_KIND;
  const to = query.get("to") ?? "";
  const isPast = /^20\d\d-\d\d-\d\d$/.test(to) && shifted(to, null, 0) === to && to < today();
  return { by, to: isPast && (by === "day" || by === "month") ? to : null, period: query.get("period"), figure: query.get("figure") };
}

function address(changes) {
  const given = Object.entries({ ...view(), ...changes }).filter(([key, value]) => value && !(key === "by" && value === USUAL_KIND));
  return `#/energy${given.length ? "?" : ""}${new URLSearchParams(given)}`;
}

const change = (changes) => (location.hash = address(changes));

/** The first day shown and the day after the last: 31 days, or 12 months. Seasons and years are all shown. */
function span({ by, to }) {
  const last = to ?? today();
  if (by === "day") return { from: shifted(last, null, -30), to: shifted(last, null, 1) };
  return by === "month" ? { from: shifted(last, -11, 0), to: shifted(last, 1, 0) } : {};
}

/** Keeps the reply to the latest address that it was given, and asks again when that is `freshMs` old. */
function loader() {
  let asked = {};
  const loaded = {
    async load(path, freshMs) {
      if (asked.path === path && (asked.isUnderWay || Date.now() - asked.at < (loaded.problem ? FRESH_WHEN_FAST_MS : freshMs))) return;
      if (asked.path !== path) loaded.reply = loaded.problem = null;
      const mine = (asked = { path, isUnderWay: true });
      const outcome = await call("GET", path).then((reply) => ({ reply, problem: null }), (error) => ({ problem: error.message }));
      Object.assign(mine, { isUnderWay: false, at: Date.now() });
      if (asked === mine) Object.assign(loaded, outcome);
      redraw();
    },
  };
  return loaded;
}

const [figures, signature, trials] = [loader(), loader(), loader()];

/** The chosen period and figure, and the energy whose signature is drawn: that of the figure's meter, or else the first. */
function chosenIn(reply) {
  const [asked, all] = [view(), figuresOf(reply)];
  const figure = all.find(({ id }) => id === asked.figure) ?? all[0];
  const energies = all.filter(({ key, path }) => key === "energy_kwh" && path[0] !== "sold");
  const energy = energies.find(({ path }) => String(path) === String(figure.path)) ?? energies[0];
  return { all, figure, energy, period: reply.periods.find(({ name }) => name === asked.period) ?? reply.periods.at(-1) };
}

export async function refreshEnergy() {
  const asked = view();
  const isYoung = !(figures.reply?.until - figures.reply?.since > 3600);
  const freshMs = state.site.speed > 1 || isYoung ? FRESH_WHEN_FAST_MS : FRESH_MS;
  trials.load("api/trials", FRESH_WHEN_FAST_MS);
  await figures.load(`api/figures?${new URLSearchParams({ by: asked.by, ...span(asked) })}`, freshMs);
  const { energy, period } = figures.reply?.periods.length ? chosenIn(figures.reply) : {};
  if (!energy) return;
  const isOwnYear = asked.by === "season" || asked.by === "year";
  const last = [span(asked).to ?? today(), today()].sort()[0];
  const days = isOwnYear ? { from: period.start, to: period.complete ? period.end : last } : { to: last };
  await signature.load(`api/figures/signature?${new URLSearchParams({ ...days, ...(energy.asked && { meter: energy.asked }) })}`, 10 * freshMs);
}

function toolbar(asked, reply) {
  const { from, to } = span(asked);
  const later = asked.to && (asked.by === "day" ? shifted(asked.to, null, 31) : shifted(asked.to, 13, -1));
  const move = (text, meaning, isPossible, last) =>
    h("button", { "aria-label": meaning, title: meaning, disabled: !isPossible, onclick: () => change({ to: last(), period: null }) }, text);
  return h(".toolbar",
    h(".buttons",
      choice("Period", KINDS.map((kind) => [kind, title(kind)]), asked.by, (by) => change({ by, period: null })),
      to && h(".choice",
        move("‹", "Earlier", reply?.since && wallTime(reply.since) < from, () => shifted(from, null, -1)),
        move("›", "Later", later, () => (later < today() ? later : null)))),
    h(".buttons.aside",
      Object.keys(state.live.meters).length > 0 && metersButton(),
      h("button", { disabled: !reply?.periods.length, onclick: () => exportFigures(reply) }, "Export CSV")));
}

const amount = (figure, period) => `${figure.digits(figure.read(period).value)} ${figure.read(period).value === null ? "" : figure.symbol}`.trim();

/** What is missing from a figure, if anything is. */
function mark(figure, period) {
  const reading = figure.read(period);
  return reading.value !== null && shortfall(reading) && h("small.caution", shortfall(reading));
}

function headline(reply, { all, period }) {
  const before = period.year_before;
  const first = (key) => all.find((figure) => figure.key === key);
  const main = [["Energy", first("energy_kwh")], ["Cost", first("cost")], ["CO₂", first("co2_kg")], ["Heating degree days", first("heating_degree_days")]];
  const tile = ([name, figure]) => figure && h("", { "data-figure": figure.id },
    h("span.faint", name, !["total", "outdoor"].includes(figure.path[0]) && `, ${figure.label}`),
    h("span.figure", figure.digits(figure.read(period).value), h("small", ` ${figure.symbol}`)),
    mark(figure, period),
    before && h("small", changeOn(figure, period) && h("b", `${changeOn(figure, period)} · `), `${amount(figure, before)} a year before`),
    before && mark(figure, before));
  const reading = (first("energy_kwh") ?? all[0]).read(period);
  const onchange = (event) => change({ period: event.target.value });
  const option = (each) => h("option", { key: period.name, value: each.name, selected: each === period }, periodName(each));
  return h("section.card", { "aria-label": periodName(period) },
    h("header",
      h("select.period-name", { "aria-label": `Chosen ${reply.by}`, onchange }, reply.periods.map(option).reverse()),
      h(".buttons", !period.complete && pill("Still running", "info"), pill(capital(shortfall(reading) || "all measured"), reading.isWhole ? "good" : "warning"))),
    h(".energy.main", main.map(tile)),
    !period.complete && before && h("p.why", `It is compared with just as much of ${periodName(before)}.`),
    reply.since > period.start && h("p.why", `The figures begin on ${fullDay(reply.since)}.`),
    meterProblems());
}

const key = (variable, text, selector = "") => h("span.key", h(`i.swatch${selector}`, { style: { "background-color": variable && `var(${variable})` } }), text);
const groupsOf = (all) => [...new Set(all.map(({ group }) => group))].map((group) => [group, all.filter((figure) => figure.group === group)]);
let drawn = {}; // what the chart of periods shows

function periodsCard(reply, { all, figure, period }) {
  if (drawn.reply !== reply || drawn.id !== figure.id || drawn.period !== period) drawn = { reply, id: figure.id, period };
  const option = ({ id, group, label }) => h("option", { key: figure.id, value: id, selected: id === figure.id }, `${group}: ${label}`);
  const picker = h("select", { "aria-label": "Figure", onchange: (event) => change({ figure: event.target.value }) },
    groupsOf(all).map(([group, own]) => h("optgroup", { label: group }, own.map(option))));
  const events = { plotly_click: ({ points }) => change({ period: drawn.reply.periods[points[0].x].name }) };
  const { periods } = reply;
  return card(`By ${reply.by}`, picker,
    chart("periods", drawn, (width) => periodsFigure(reply, figure, period, width), events),
    h(".keys",
      key(THIS_YEAR, [...new Set([periods[0], periods.at(-1)])].map((each) => periodName(each)).join(" to ")),
      periods.some((each) => each.year_before) && key(YEAR_BEFORE, "A year before"),
      key(null, "Still running, or not all measured", ".hatched")));
}

function lineInWords({ fit, reason }, unit) {
  if (!fit) return `${capital(reason)}.`;
  const perDegree = `${show(fit.kwh_per_degree_day / scale("gap").to(1), unit)} a day for each ${scale("gap").symbol}`;
  const bend = fit.balance_temp === null ? (fit.cooling ? "warmer" : "colder") : `${fit.cooling ? "above" : "below"} ${show(fit.balance_temp, "warmth")}`;
  const terms = [fit.base_load_kwh !== null && `${show(fit.base_load_kwh, unit)} a day`, fit.kwh_per_degree_day > 0 && `${perDegree} ${bend}`];
  return `${terms.filter(Boolean).join(", plus ")}. The weather explains ${number(100 * Math.max(fit.r_squared, 0), 0)} % of the variation.`;
}

function signatureCard({ unit, label }) {
  const { reply, problem } = signature;
  const year = (each, variable) => each?.days.length > 0 &&
    h("p.why", key(variable, h("b", `${periodName(each.days[0])} to ${periodName(each.days.at(-1))}`)), h("br"), lineInWords(each, unit));
  return card("Energy signature", h("span.faint", label),
    !reply ? empty(problem ?? "Loading…")
      : !reply.days.length && !reply.year_before ? empty(`Each whole day will be a dot here. ${capital(reply.reason)}.`)
        : [chart("signature", reply, (width) => signatureFigure(reply, unit, width)), year(reply, THIS_YEAR), year(reply.year_before, YEAR_BEFORE)]);
}

/** A shortfall that all the rows share is said once, above their column. */
function table(group, own, { figure: charted, period }) {
  const before = period.year_before;
  const isShared = (each) => new Set(own.map((figure) => shortfall(figure.read(each)))).size === 1;
  const [marksNow, marksBefore] = [!isShared(period), !isShared(before)];
  const onclick = () => document.querySelector(".chart")?.scrollIntoView({ block: "center" });
  const row = (figure) => h("tr", { "data-figure": figure.id },
    h("th", h("a", { href: address({ figure: figure.id }), "aria-current": figure === charted && "true", onclick }, figure.label, figure.role && h("small", figure.role))),
    h("td", h("b", amount(figure, period)), marksNow && mark(figure, period), h("small", changeOn(figure, period))),
    before && h("td.faint", amount(figure, before), marksBefore && mark(figure, before)));
  return h("section.card", { "aria-label": group },
    h("table.figures",
      h("tr", h("th", h("h2", group)),
        h("td.faint", period.complete ? periodName(period, true) : "So far", !marksNow && mark(own[0], period)),
        before && h("td.faint", "Year before", !marksBefore && mark(own[0], before))),
      own.map(row)));
}

function body(reply, asked) {
  if (!reply.periods.length && reply.since && asked.to) return empty(`The figures begin on ${fullDay(reply.since)}.`);
  if (!reply.periods.length || !figuresOf(reply).length) return empty("Nothing has been measured in this time yet.");
  const chosen = chosenIn(reply);
  return [
    headline(reply, chosen),
    h(".charts", periodsCard(reply, chosen), chosen.energy && signatureCard(chosen.energy)),
    h(".tables", groupsOf(chosen.all).map(([group, own]) => table(group, own, chosen))),
  ];
}

export function energyPage() {
  const [asked, { reply, problem }] = [view(), figures];
  return [
    h(".energy-page", Object.entries(trials.reply?.trials ?? {}).map(([name, verdict]) => trialCard(name, verdict, today()))),
    toolbar(asked, reply),
    !Object.keys(state.live.meters).length &&
      h("p.card.why", "This site has no meters, so it has no energy, cost or CO₂. Add a “meters” section to the site file, with a power or a counter for each."),
    problem && h("p.problem", `${capital(problem.replaceAll("`", "").replace(/\.$/, ""))}.`),
    h(".energy-page", reply ? body(reply, asked) : !problem && empty("Loading…")),
  ];
}
