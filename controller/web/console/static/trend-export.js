// What a trend shows, as a CSV file.

import { wallTime } from "./chart.js";
import { scale, scaleOf, zoneOffset } from "./format.js";
import { state } from "./state.js";
import { formOf, isMerged, seriesLabel, statesAt, stateWord } from "./trend-series.js";

const BYTE_ORDER_MARK = "\ufeff"; // without it, Excel misreads the degree sign

/** A number as it is. Text is quoted where need be, and gets an apostrophe if a spreadsheet would take it for a formula. */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^([\t\r\n]|\s*[=+@-])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The site's time with its offset, as `stoker export` writes it, so that the hour that repeats in autumn is not ambiguous. */
function stamp(time) {
  const offset = zoneOffset(time);
  return `${wallTime(time)}${offset < 0 ? "-" : "+"}${new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16)}`;
}

/** Round away the noise of a conversion, and no digit of a large counter. */
const tidy = (value) => Number(Math.abs(value) < 1000 ? value.toPrecision(6) : value.toFixed(3));

/** A series' columns, each as its heading followed by its cells. */
function columns(name, heading, series) {
  if (formOf(name) === "text") {
    return [[heading, ...series.time.map((_, index) => statesAt(series, index).map((mode) => stateWord(name, mode)).join(" / "))]];
  }
  const { to, symbol } = scale(scaleOf(name));
  const column = (text, values) => [symbol ? `${text} [${symbol}]` : text, ...values.map((value) => (value === null ? null : tidy(to(value))))];
  const ends = formOf(name) === "number" && isMerged(series) ? [column(`${heading} lowest`, series.min), column(`${heading} highest`, series.max)] : [];
  return [column(heading, series.value), ...ends];
}

export function exportTrend({ names, series, range }) {
  const times = ["time", ...series[names[0]].time.map(stamp)];
  const table = [times, ...names.flatMap((name) => columns(name, seriesLabel(name, names), series[name]))];
  const lines = times.map((_, row) => `${table.map((column) => cell(column[row])).join(",")}\r\n`);
  const [from, to] = range.map((time) => wallTime(time).slice(0, 16).replace("T", " ").replace(":", ""));
  const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${state.site.name.slice(0, 60)} ${from} to ${to}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
