// A calendar's card, and the editor of its dates.

import { h } from "./dom.js";
import { settingCard } from "./editing.js";
import { label, now, zoneOffset } from "./format.js";
import { redraw } from "./state.js";

const MOST_DATES = 100;
const EVENTS_SHOWN = 6;
const ICS_TROUBLE = {
  unread: "Its calendar file could not be read, so its events are missing.",
  stale: "Its calendar file cannot be read any more. These are the events as last read.",
};
const format = (options) => new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC", ...options });
const [yearlyFormat, datedFormat] = [format(), format({ year: "numeric" })];
const today = () => new Date(1000 * (now() + zoneOffset(now()))).toISOString().slice(0, 10);
const range = (first, last) => (first === last ? first : `${first} to ${last}`);

/** The two ends of `12-23 to 01-02` or `2027-03-26`. A yearly one is given the next year that has its days. */
function readSpan(text) {
  const [first, last = first] = text.split(" to ");
  if (first.length > 5) return { first, last, yearly: false };
  const isReal = (date) => new Date(date).toISOString().startsWith(date);
  for (let year = +today().slice(0, 4); ; year++) {
    const span = { first: `${year}-${first}`, last: `${year + (last < first)}-${last}`, yearly: true };
    if (isReal(span.first) && isReal(span.last)) return span;
  }
}

function inWords(text) {
  const { first, last, yearly } = readSpan(text);
  const words = range(...[first, last].map((date) => (yearly ? yearlyFormat : datedFormat).format(new Date(date))));
  return yearly ? `${words}, every year` : words;
}

function eventTimes({ start, end }) {
  const day = (time, shift = 0) => datedFormat.format(Date.parse(`${time}Z`) + shift);
  const [from, to] = [start, end].map((time) => time.slice(11, 16));
  if (from === "00:00" && to === "00:00") return range(day(start), day(end, -1));
  return `${day(start)}, ${from} to ${day(end) === day(start) ? "" : `${day(end)}, `}${to}`;
}

export function calendarCard(name, { dates, events, ics, schedules }) {
  const coming = dates.filter((text) => readSpan(text).yearly || readSpan(text).last >= today());
  const next = (text) => {
    const { first, last, yearly } = readSpan(text);
    return yearly && last < today() ? `${+first.slice(0, 4) + 1}${first.slice(4)}` : first;
  };
  coming.sort((a, b) => next(a).localeCompare(next(b)));
  const entries = [
    ...coming.map((text) => h("li", inWords(text))),
    ...events.slice(0, EVENTS_SHOWN).map((event) => h("li", eventTimes(event), h("span.faint", event.title))),
  ];
  return settingCard(name, DATES, [
    h("p.why",
      schedules.length > 0 && `Used by: ${schedules.map(label).join(", ")}. `,
      ics === "good" && "Events with a title come from its calendar file, and are changed there."),
    ICS_TROUBLE[ics] && h("p.problem", ICS_TROUBLE[ics]),
    entries.length ? h("ul.dates", entries, events.length > EVENTS_SHOWN && h("li.faint", "and later events")) : h("p.faint", "No dates are coming."),
  ]);
}

function readRow(data, index) {
  const [first, yearly] = [data[`first${index}`], data[`yearly${index}`]];
  const last = data[`last${index}`] || first;
  if (!first) throw new Error("First day: give a date, or remove that row.");
  if (last < first) throw new Error(`Last day: ${inWords(last)} is before the first day, ${inWords(first)}.`);
  if (yearly && last >= `${+first.slice(0, 4) + 1}${first.slice(4)}`) throw new Error("Every year: these dates must span less than a year.");
  return range(...[first, last].map((date) => date.slice(yearly ? 5 : 0)));
}

const DATES = {
  editor(name, { value }) {
    const rows = value.length ? [...value] : [""]; // a removed row becomes null, so that the others keep what was typed
    const edit = (index, text) => () => {
      rows[index] = text;
      redraw();
    };
    function row(text, index) {
      if (text === null) return "";
      const { first, last, yearly } = text ? readSpan(text) : {};
      const box = (words, key, date) =>
        h("label.field", h("span", words), h("input", { type: "date", name: key + index, value: date, min: "1900-01-01", max: "2999-12-31" }));
      return h(".span",
        box("First day", "first", first),
        box("Last day", "last", last),
        h("label.tick", h("input", { type: "checkbox", name: `yearly${index}`, checked: yearly }), "Every year"),
        h("button.quiet", { type: "button", onclick: edit(index, null) }, "Remove"));
    }
    return {
      fields: () => [
        h("p.hint", "Both days are included. For a single day, leave the last day empty."),
        h(".spans", rows.map(row)),
        h(".buttons", h("button", { type: "button", onclick: edit(rows.length, "") }, "Add dates")),
      ],
      read(data) {
        const dates = [...rows.keys()].filter((index) => data[`first${index}`] || data[`last${index}`]).map((index) => readRow(data, index));
        if (dates.length > MOST_DATES) throw new Error(`A calendar may have ${MOST_DATES} rows at most. Remove those that have passed.`);
        return dates;
      },
      merge(old, theirs, element) {
        const data = Object.fromEntries(new FormData(element));
        rows.forEach((text, index) => {
          if (old.includes(text) && !theirs.includes(text) && data[`first${index}`] && readRow(data, index) === text) rows[index] = null;
        });
        rows.push(...theirs.filter((text) => !old.includes(text)));
      },
    };
  },

  differences(name, old, dates) {
    const only = (these, others, was, is) => these.filter((text) => !others.includes(text)).map((text) => ({ what: inWords(text), was, is }));
    return [...only(dates, old, "left out", "included"), ...only(old, dates, "included", "left out")];
  },
};
