// Values, names and times, as an operator reads them.

import { state } from "./state.js";

export const NO_VALUE = "–";
const FIXED = {
  power: { metric: ["kW", 1, 0], us: ["MBH", 3.412142, 0] },
  electricPower: { metric: ["kW", 1, 0], us: ["kW", 1, 0] },
  heat: { metric: ["kWh", 1, 0], us: ["kBtu", 3.412142, 0] },
  fuel: { metric: ["kWh", 1, 0], us: ["therms", 0.0341296, 0] },
  electricity: { metric: ["kWh", 1, 0], us: ["kWh", 1, 0] },
  warmth: { metric: ["°C", 1, 0], us: ["°F", 1.8, 32] },
  fahrenheit: { metric: ["°C", 1 / 1.8, -32 / 1.8], us: ["°F", 1, 0] },
  gap: { metric: ["K", 1, 0], us: ["°F", 1.8, 0] },
  degreeDays: { metric: ["K·d", 1, 0], us: ["°F·d", 1.8, 0] },
  degreeHours: { metric: ["K·h", 1, 0], us: ["°F·h", 1.8, 0] },
  mass: { metric: ["kg", 1, 0], us: ["lb", 2.204623, 0] },
};

export const spaced = (name) => String(name).replaceAll("_", " ");
export const capital = (text) => text.replace(/^./u, (letter) => letter.toUpperCase());
export const title = (name) => capital(spaced(name));
const given = (name) => (Object.hasOwn(state.site.labels, name) ? capital(state.site.labels[name]) : null);

/** The name of a point, a block, `block.part` or `point.command` as an operator reads it. */
export function label(name) {
  const [owner, part] = name.split(".");
  return given(name) ?? (part ? `${label(owner)}: ${spaced(part)}` : title(name));
}

export const modeLabel = (name, mode) => given(`${name}.${mode}`) ?? show(mode, scaleOf(name));
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** A scale by its key in the site's table. It has a `form` and, for numbers, a `symbol` and conversions both ways. */
export function scale(key) {
  const entry = state.site.scales[key] ?? FIXED[key];
  const [symbol, gain, offset] = entry[state.units] ?? ["", 1, 0];
  return { ...entry, symbol, to: (value) => value * gain + offset, from: (value) => (value - offset) / gain };
}

/** What an output does: its command, or its reading where the device or another system decides. */
export const actual = (point) => (point.released || point.outranked_by ? point.value : point.command);

/** The key of the scale of a point, `point.command`, a block or `block.part`. */
export function scaleOf(name) {
  const [owner, part] = name.split(".");
  const { points, blocks } = state.site;
  if (Object.hasOwn(points, owner)) return points[owner].scale;
  if (Object.hasOwn(blocks, owner)) return part ? blocks[owner].parts[part] : blocks[owner].scale;
}

const formats = new Map();

export function number(value, most, least = 0) {
  const size = Math.abs(value);
  most ??= size >= 100 ? 0 : size >= 1 ? 1 : size >= 0.1 ? 2 : 3;
  const key = `${most} ${least}`;
  if (!formats.has(key)) {
    const options = { maximumFractionDigits: most, minimumFractionDigits: least, signDisplay: "negative" };
    formats.set(key, new Intl.NumberFormat("en-US", options));
  }
  return formats.get(key).format(value).replace("-", "−");
}

/** The digits and the unit of a value. */
export function pieces(value, key) {
  if (value == null) return [NO_VALUE, ""];
  const { form, symbol, to, temperature, verbatim } = scale(key);
  if (verbatim) return [String(value), ""];
  if (typeof value === "string") return [title(value), ""];
  if (typeof value === "boolean" || form === "flag") return [value ? "on" : "off", ""];
  return [temperature ? number(to(value), 1, 1) : number(to(value), symbol === "%" ? (value >= 1 ? 0 : 1) : undefined), symbol];
}

/** A block's value: a mode by its label, and anything else as `show` has it. */
export const showBlock = (name, value = state.live.blocks[name].value) =>
  typeof value === "string" ? modeLabel(name, value) : show(value, state.site.blocks[name].scale);

export const show = (value, key) => pieces(value, key).join(" ").trim();

/** A switch's two words: open or shut for dampers and valves, heating or cooling for a reversing valve, else on or off. */
export function switchWords(name) {
  if (given(`${name}.on`)) return ["off", "on"].map((word) => state.site.labels[`${name}.${word}`]);
  if (state.site.schematic?.reversing.includes(name)) return ["heating", "cooling"];
  const parts = Object.values(state.site.schematic?.parts ?? {});
  return parts.some((part) => part.output === name && part.role === "throttle") ? ["shut", "open"] : ["off", "on"];
}

/** Whether a point's reading is missing, where that matters. An optional point that nothing reads may be absent. */
export const isMissing = (point) => point.quality !== "good" && !point.unused;

export function showPoint(name, value = state.live.points[name].value) {
  return typeof value === "boolean" ? switchWords(name)[+value] : show(value, state.site.points[name].scale);
}

const vocabularies = new WeakMap();
const QUANTITY = /(?<![\w.,:])(-?\d+(?:\.\d+)?) (°[CF]|deg[CF]|[\p{L}%][\p{L}\d/·²³]*)/gu;

const SPOKEN = { "°C": "warmth", degC: "warmth", "°F": "fahrenheit", degF: "fahrenheit", K: "gap", kW: "power", kWh: "heat" };

/** A quantity from a sentence, converted to the chosen units and only then rounded. Null if it needs neither. */
function quantity(digits, unit, staysAsItIs) {
  const { scales } = state.site;
  const isKelvin = unit === "K" && digits > 150;
  const key = Object.hasOwn(SPOKEN, unit) && !isKelvin ? SPOKEN[unit] : [unit, `${unit}:0`].find((each) => Object.hasOwn(scales, each) && scales[each].metric);
  if (!key || staysAsItIs) return /^-?[1-9]\d*\.\d{3}/.test(digits) ? `${number(+digits)}\u00a0${unit}` : null;
  const { symbol, to } = scale(key);
  const value = to(+digits);
  return `${number(value, symbol === "%" && value >= 1 ? 0 : /^°|^K$/.test(symbol) && (key !== "gap" || value >= 1) ? 1 : undefined)}\u00a0${symbol}`;
}

/** A site's names, and the words by which sentences call its electric readings. */
function vocabulary(site) {
  if (!vocabularies.has(site)) {
    const entries = Object.entries({ ...site.points, ...site.blocks });
    const electric = entries.filter(([, entry]) => entry.scale.endsWith(":electric")).map(([name]) => label(name).toLowerCase());
    vocabularies.set(site, { names: new Set(entries.flatMap(([name, entry]) => [name, ...(entry.choices ?? [])])), electric });
  }
  return vocabularies.get(site);
}

/** Reword a sentence from the server: names as the pages write them, and quantities in the chosen units. */
export function sentence(text) {
  const { names, electric } = vocabulary(state.site);
  function clause(part) {
    const worded = part.replace(/(?<![\w.])(interlock )?(\w+)/g, (whole, isInterlock, word) => (isInterlock || names.has(word) ? spaced(whole) : whole));
    const isElectric = electric.some((name) => worded.toLowerCase().includes(name));
    return worded.replace(QUANTITY, (whole, digits, unit) => quantity(digits, unit, isElectric && /^[kM]?Wh?$/.test(unit)) ?? whole);
  }
  return text.split(/(“.*”|;)/s).map((part, index) => (index % 2 ? part : clause(part))).join(""); // a quoted note stays as it was typed
}

export function duration(seconds) {
  if (seconds < 120) return `${Math.ceil(seconds)} s`;
  const minutes = Math.ceil(seconds / 60);
  if (minutes < 120) return `${minutes} min`;
  if (minutes >= 2880) return `${Math.round(minutes / 1440)} days`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

/** Convert a time, given as Unix seconds or in ISO 8601, to Unix seconds. */
export const unix = (time) => (typeof time === "number" ? time : Date.parse(time) / 1000);
export const now = () => unix(state.live.time);

function formatter(options) {
  const key = state.site.timezone + JSON.stringify(options);
  if (!formats.has(key)) {
    const make = (timeZone) => new Intl.DateTimeFormat("en-GB", { ...options, timeZone, hourCycle: "h23" });
    try {
      formats.set(key, make(state.site.timezone));
    } catch {
      formats.set(key, make("UTC")); // a zone that is newer than the browser
    }
  }
  return formats.get(key);
}

// All times are the site's own, wherever the browser is.
const inZone = (options) => (time) => formatter(options).format(unix(time) * 1000);
export const clock = inZone({ hour: "2-digit", minute: "2-digit" });
export const exactClock = inZone({ hour: "2-digit", minute: "2-digit", second: "2-digit" });
export const day = inZone({ weekday: "short", day: "numeric", month: "short" });
export const fullDay = inZone({ weekday: "long", day: "numeric", month: "long", year: "numeric" });
export const moment = (time) => (fullDay(time) === fullDay(now()) ? clock(time) : `${day(time)}, ${clock(time)}`);

/** Seconds by which the site's clocks are ahead of UTC at a time. */
export function zoneOffset(time) {
  const [, sign, hours, minutes] = inZone({ timeZoneName: "longOffset" })(time).match(/GMT([+−-])(\d+):(\d+)/) ?? [];
  return sign ? (sign === "+" ? 1 : -1) * (hours * 3600 + minutes * 60) : 0;
}
