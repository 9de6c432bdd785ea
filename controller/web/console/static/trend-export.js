// What a trend shows, as a CSV file.

import { wallTime } from "./chart.js";
import { saveCsv, tidy } from "./csv.js";
import { scale, scaleOf, zoneOffset } from "./format.js";
import { formOf, isMerged, seriesLabel, statesAt, stateWord } from "./trend-series.js";

/** The site's time with its offset, as `stoker export` writes it, so that the hour that repeats in autumn is not ambiguous. */
function stamp(time) {
  const offset = zoneOffset(time);
  return `${wallTime(time)}${offset < 0 ? "-" : "+"}${new Date(Math.abs(offset) * 1000).toISOString().slice(11, 16)}`;
}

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
  const [from, to] = range.map((time) => wallTime(time).slice(0, 16).replace("T", " ").replace(":", ""));
  saveCsv(`${from} to ${to}`, table);
}
