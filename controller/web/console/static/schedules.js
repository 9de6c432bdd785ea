// A schedule's card, with the hours that are really in force; the editor of its week; "occupied until" and "away until".

import { change, changeButton, field, form, noteField, openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { same, settingCard, unbroken } from "./editing.js";
import { capital, clock, label, moment, now, sentence, show, title } from "./format.js";
import { readClock } from "./inputs.js";
import { redraw, state } from "./state.js";

const DAYS = { mon: "Monday", tue: "Tuesday", wed: "Wednesday", thu: "Thursday", fri: "Friday", sat: "Saturday", sun: "Sunday" };
const MOST_PERIODS = 12;
const dayFormat = new Intl.DateTimeFormat("en-GB", { weekday: "short", day: "numeric", timeZone: "UTC" });
const stayAddress = (name) => `api/schedules/${encodeURIComponent(name)}/stay`;
const inWords = (periods) => periods.join(", ") || "off";
const shareOfDay = (time) => time.split(":").reduce((hours, minutes) => +hours + minutes / 60) / 0.24;

export function scheduleCard(name, { dates, days, stay, stay_words: words }) {
  const block = state.live.blocks[name];
  const stretch = (period) => {
    const [from, to] = period.split("-").map(shareOfDay);
    return h("i", { style: { left: `${from}%`, width: `${to - from}%` } });
  };
  const row = ({ date, hours, why }, index) =>
    h(".weekday", { "data-date": date },
      index ? h("span", dayFormat.format(new Date(date))) : h("b", "Today"),
      h(".hours", hours.map(stretch), index === 0 && h("b", { title: "Now", style: { left: `${shareOfDay(clock(now()))}%` } })),
      h("span.faint", unbroken(inWords(hours).replace("00:00-24:00", "all day"))),
      why && h("small", capital(why)));
  const body = [
    block && h("p.why", `Now ${show(block.value, state.site.blocks[name].scale)}. `, dates && `Its dates: ${dates}. `,
      block.status !== "running" && sentence(block.reason)),
    stay && stayLine(name, stay, words[stay.state]),
    h(".week", days.map(row)),
  ];
  const stayButton = ([kind, word]) => changeButton("", `${title(word)} until…`, () => askStay(name, kind, word));
  return settingCard(name, WEEK, body, Object.entries(words).map(stayButton));
}

function stayLine(name, { until, who, note }, word) {
  const end = () => change("DELETE", stayAddress(name), undefined, `${label(name)} follows its hours again`);
  return h(".stay.manual",
    h("p", h("b", `${title(word)} until ${moment(until)}`), who && `, set by ${who}`, note && h("q", note)),
    changeButton("", "End now", end));
}

function askStay(name, kind, word) {
  let typed = "";
  const oninput = (event) => {
    typed = event.target.value;
    redraw();
  };
  const day = () => readClock(typed) && (readClock(typed) > clock(now()) ? "today" : "tomorrow");
  const fields = () => [
    h("p.hint", "This begins now, whatever the hours and holidays say. At the time that you give, the usual hours come back by themselves."),
    field("Until, such as 18:00", h("input", { name: "until", inputmode: "decimal", autocomplete: "off", oninput }), day()),
    noteField(),
  ];
  function submit({ until, note }) {
    if (!readClock(until)) throw new Error("Until: type a time of day, such as 18:00.");
    const done = ({ stay }) => `${label(name)} is set to ${word} until ${moment(stay.until)}`;
    return change("PUT", stayAddress(name), { state: kind, until: readClock(until), note }, done);
  }
  openDialog(`${label(name)}: set to ${word}`, form(fields, "Set", submit));
}

/** The periods in one day's box. */
function readPeriods(day, text) {
  const periods = text.split(/[,;]/).map((period) => period.trim()).filter((period) => period && period.toLowerCase() !== "off");
  if (periods.length > MOST_PERIODS) throw new Error(`${DAYS[day]}: a day may have ${MOST_PERIODS} periods at most.`);
  return periods.map((period) => {
    const ends = period.split(/-|–|to/).map(readClock);
    if (ends.length === 2 && !ends.includes(null) && ends[0] !== ends[1] && ends[0] < "24:00") return ends.join("-");
    throw new Error(`${DAYS[day]}: “${period}” cannot be read. Write hours as 06:00-22:00, or 00:00-24:00 for the whole day.`);
  });
}

const WEEK = {
  editor(name, { value: week }) {
    const days = Object.keys(DAYS);
    const copy = (targets) => (event) => {
      const inputs = event.target.form.elements;
      for (const day of targets) inputs[day].value = inputs.mon.value;
    };
    const box = (day) => h("label", h("span", title(day)), h("input", { name: day, value: week[day].join(", "), placeholder: "off", autocomplete: "off" }));
    return {
      fields: () => [
        h("p.hint", `Write hours as 06:00-09:00, 16:00-22:00, in the site's time (${state.site.timezone}). An empty day is off.`),
        h(".days", days.map(box)),
        h(".buttons",
          h("button", { type: "button", onclick: copy(days.slice(1, 5)) }, "Monday to weekdays"),
          h("button", { type: "button", onclick: copy(days.slice(1)) }, "Monday to all")),
      ],
      read: (data) => Object.fromEntries(days.map((day) => [day, readPeriods(day, data[day])])),
      merge(old, theirs, { elements }) {
        for (const day of days) if (elements[day].value === old[day].join(", ")) elements[day].value = theirs[day].join(", ");
      },
    };
  },

  /** Days that changed alike are told together. */
  differences(name, old, week) {
    const found = [];
    for (const day of Object.keys(DAYS).filter((each) => !same(old[each], week[each]))) {
      const [was, is] = [old[day], week[day]].map(inWords);
      const alike = found.find((other) => other.was === was && other.is === is);
      if (alike) alike.days.push(day);
      else found.push({ days: [day], was, is });
    }
    return found.map(({ days, was, is }) => ({ what: days.length > 1 ? days.map(title).join(", ") : DAYS[days[0]], was, is, many: days.length > 1 }));
  },
};
