// The figures that a reply of /api/figures holds, as one list. The tables, the chart and the export all draw on it.

import { saveCsv, tidy } from "./csv.js";
import { capital, NO_VALUE, number, scale, title } from "./format.js";

const WHOLE = 0.98; // with less than this measured, a figure is marked and is not compared
const MONTHS = ["January", "February", "March", "April", "May", "June", "July", "August", "September", "October", "November", "December"];
const plainUnit = (symbol) => ({ symbol, to: (value) => value });

/** Such as `15 January 2027`, `January 2027` or `2026/27`. */
export function periodName({ name }, isShort = false) {
  const [year, month, date] = name.split("-");
  if (!month) return name;
  const words = [date && +date, isShort ? MONTHS[month - 1].slice(0, 3) : MONTHS[month - 1], !isShort && year];
  return words.filter(Boolean).join(" ");
}

/** What has energy, cost and CO₂: the totals, their carriers, and the meters. `asked` names it to the signature. */
function sources({ about, periods }) {
  const meters = Object.entries(about.meters);
  const unitOf = (some) => {
    const electric = some.filter(([, meter]) => meter.is_electric).length;
    return electric === some.length ? "electricity" : electric ? "heat" : "fuel";
  };
  const bought = meters.filter(([, meter]) => meter.totalled);
  const carriers = Object.keys(periods[0].carriers);
  const ofCarrier = (name) => bought.filter(([, meter]) => meter.carrier === name);
  return [
    { path: ["total"], label: "Total bought", unit: unitOf(bought) },
    ...carriers.filter((name) => carriers.length > 1 && ofCarrier(name).length > 1)
      .map((name) => ({ path: ["carriers", name], label: `All ${name}`, unit: unitOf(ofCarrier(name)), asked: name })),
    { path: ["sold"], label: "Total sold", unit: "electricity" },
    ...meters.map(([name, meter]) => {
      const role = meter.part_of ? `part of ${about.meters[meter.part_of]?.label ?? meter.part_of}` : `${meter.carrier}${meter.totalled ? "" : ", not in the total"}`;
      return { path: ["meters", name], label: capital(meter.label), role, unit: unitOf([[name, meter]]), asked: name };
    }),
  ];
}

/**
 * Every figure that has a value in some period. `read(period)` gives its `value` in the chosen units, the share that was
 * `measured`, and whether that is the whole.
 */
export function figuresOf(reply) {
  const { about, periods } = reply;
  const money = { ...plainUnit(reply.currency ?? ""), decimals: 2 };
  const named = (section) => Object.entries(about[section]).map(([name, { label }]) => ({ path: [section, name], label: label === name ? title(name) : capital(label) }));
  const weather = (label) => [{ path: ["outdoor"], label }];
  const base = (temp) => `${number(scale("warmth").to(temp ?? 0))} ${scale("warmth").symbol}`;
  const all = sources(reply);
  const groups = [
    ["Energy", all, "energy_kwh"],
    ["Cost", all, "cost", money],
    ["Cost", periods[0].sold ? [{ path: ["total"], label: "Bought less sold" }] : [], "net_cost", money],
    ["CO₂", all, "co2_kg", scale("mass")],
    ["Weather", weather("Mean outdoor temperature"), "mean_temp", { ...scale("warmth"), decimals: 1 }],
    ["Weather", weather(`Heating degree days below ${base(reply.heating_base)}`), "heating_degree_days", scale("degreeDays")],
    ["Weather", weather(`Cooling degree days above ${base(reply.cooling_base)}`), "cooling_degree_days", scale("degreeDays")],
    ["Ratios", named("ratios"), "value", { ...plainUnit(""), decimals: 2 }],
    ["Time outside comfort", named("comfort"), "hours_outside", plainUnit("h")],
    ["Discomfort", named("comfort"), "kelvin_hours", scale("degreeHours")],
    ["Run hours", named("runs"), "hours", plainUnit("h")],
    ["Starts", named("runs"), "starts", { ...plainUnit(""), decimals: 0 }],
  ];
  const one = (group, key, units) => (source) => {
    const { to, symbol, decimals } = units ?? scale(source.unit);
    function read(period) {
      const entry = source.path.reduce((within, step) => within?.[step], period);
      const value = (key === "net_cost" ? period : entry)?.[key] ?? null;
      const { measured = 0, estimated = 0 } = entry ?? {};
      return { value: value === null ? null : to(value), measured, estimated, isWhole: measured + estimated >= WHOLE };
    }
    const digits = (value) => (value === null ? NO_VALUE : Math.abs(value) >= 1000 ? number(value, 0) : number(value, decimals, decimals));
    return { ...source, id: [...source.path, key].join("."), group, key, symbol, read, digits };
  };
  const hasValue = ({ read }) => periods.some((period) => read(period).value !== null || read(period.year_before).value !== null);
  return groups.flatMap(([group, some, key, units]) => some.map(one(group, key, units))).filter(hasValue);
}

const percent = (share) => `${share > 0 && share < 0.01 ? "<1" : Math.floor(100 * share + 1e-6)} %`;

/** What is missing from a reading, in words. Empty if next to nothing is. */
export function shortfall({ value, measured, estimated }) {
  if (value === null) return "no data";
  if (measured + estimated < 0.995) return `${percent(measured + estimated)} measured`;
  return estimated >= 0.005 ? `${percent(estimated)} estimated` : "";
}

/** The change on the year before, such as `−4 %`. Empty unless both periods were measured throughout. */
export function changeOn(figure, period) {
  const [now, then] = [period, period.year_before].map(figure.read);
  if (!now.isWhole || !then.isWhole || now.value === null || !(then.value > 0) || figure.key === "mean_temp") return "";
  const change = Math.round(100 * (now.value / then.value - 1));
  return change ? `${change > 0 ? "+" : ""}${number(change)} %` : "same";
}

/** A row for each period of the year before, and then for each that is shown. Each figure is followed by its share that was measured. */
export function exportFigures(reply) {
  const shown = new Set(reply.periods.map((period) => period.name));
  const earlier = reply.periods.map((period) => period.year_before).filter((period) => period && !shown.has(period.name));
  const periods = [...earlier, ...reply.periods];
  const column = (heading, cell) => [heading, ...periods.map(cell)];
  const columns = ({ group, label, symbol, read }) => [
    column(`${group}: ${label}${symbol && ` [${symbol}]`}`, (period) => (read(period).value === null ? null : tidy(read(period).value))),
    column(`${group}: ${label}, measured [%]`, (period) => tidy(100 * read(period).measured)),
  ];
  saveCsv(`by ${reply.by} to ${periods.at(-1).name.replace("/", "-")}`, [
    column(title(reply.by), (period) => period.name),
    column("Complete", (period) => (period.complete ? "yes" : "no")),
    ...figuresOf(reply).flatMap(columns),
  ]);
}
