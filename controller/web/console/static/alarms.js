// Standing alarms, and the event log.

import { change, changeButton, form, noteField, openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { capital, duration, exactClock, fullDay, moment, now, sentence, title, unix } from "./format.js";
import { call, redraw, route, state } from "./state.js";
import { card, choice, empty, finder, pill } from "./widgets.js";
import { whyButton } from "./why.js";

const PAGE = 50;
const MOST_KEPT = 1000;
const FILTERS = [
  ["", "All"],
  ["override,adjust,correct,check,acknowledge,fault,access", "By people"],
  ["alarm,cleared,acknowledge", "Alarms"],
  ["mode,output,record,meter", "Plant"],
];
const KINDS = { adjust: "Setting", correct: "Corrected", acknowledge: "Acknowledged", access: "Login", run: "Stoker" };
const standing = finder("Find an alarm");
const linked = () => route().query.get("alarm"); // the alarm that a message's link names

/** The name under which an alarm has a chain of reasons, if it has one. */
function chainOf({ name }) {
  const [kind, subject] = name.split(".");
  if (subject === undefined) return state.site.alarms.includes(name) && name;
  return kind === "interlock" ? name : ["block_trouble", "proof_failed"].includes(kind) && subject;
}

const alarmText = (alarm) => [
  h("b", capital(sentence(alarm.message))),
  (alarm.action || alarm.advice) && h("p", sentence(alarm.action), " ", sentence(alarm.advice)),
];

function acknowledgement({ acknowledged, acknowledgement: given }) {
  const details = given ? `${given.who ? ` by ${given.who}` : ""}, ${moment(given.time)}` : "";
  return acknowledged && h("small.acknowledged", `Acknowledged${details}`, given?.note && [" ", h("q", given.note)]);
}

export function alarmRow(alarm) {
  const submit = ({ note }) => change("POST", `api/alarms/${encodeURIComponent(alarm.name)}/ack`, { note }, "The alarm is acknowledged");
  const ask = () => openDialog("Acknowledge alarm", form(() => [h("", alarmText(alarm)), noteField()], "Acknowledge", submit));
  return h(".row.alarm", { key: alarm.name, "data-alarm": alarm.name, class: alarm.name === linked() && "linked" },
    pill(title(alarm.severity), alarm.severity),
    h(".name", { title: alarm.name }, alarmText(alarm),
      h("small", `Since ${moment(alarm.since)} (${duration(Math.max(0, now() - unix(alarm.since)))}) `, chainOf(alarm) && whyButton(chainOf(alarm))),
      acknowledgement(alarm)),
    !alarm.acknowledged && changeButton(".primary", "Acknowledge", ask));
}

/** Events of some kinds, newest first. `refresh` adds what is new. */
function eventLog(kinds) {
  let [events, problem, hasOlder, busy, limit] = [null, "", false, false, PAGE];
  async function load(before) {
    if (busy && !before) return;
    busy = true;
    try {
      const query = new URLSearchParams({ limit: PAGE, ...(kinds && { kind: kinds }), ...(before && { before }) });
      const got = (await call("GET", `api/events?${query}`)).events;
      const joins = events?.findIndex((event) => event.id === got.at(-1)?.id && event.time === got.at(-1).time) ?? -1;
      if (before || joins < 0) hasOlder = got.length === PAGE;
      events = before ? [...events.filter((event) => event.id >= before), ...got] : [...got, ...(joins < 0 ? [] : events.slice(joins + 1))];
      limit = before ? events.length : limit;
      if (events.length > limit + MOST_KEPT) [events, hasOlder] = [events.slice(0, limit), true];
      problem = "";
    } catch (error) {
      problem = error.message;
    }
    busy = false;
    redraw();
  }
  function view() {
    if (!events?.length) return empty(problem || (events ? "Nothing has been logged yet." : "Loading…"));
    const isNewDay = (index) => !index || fullDay(events[index].time) !== fullDay(events[index - 1].time);
    return [
      problem && h("p.problem", problem),
      h(".rows", events.map((event, index) => [isNewDay(index) && h("h3.day", fullDay(event.time)), eventRow(event)])),
      hasOlder && h("button.more", { onclick: () => load(events.at(-1).id) }, "Show older"),
    ];
  }
  return { refresh: () => load(), view };
}

/** An alarm's or a fault's events begin with its name, for programs. The page shows the kind of event beside the text instead. */
function eventText({ text, subject }) {
  const [head, rest] = text.split(/: (.*)/s);
  return capital(sentence(rest && [`alarm ${subject}`, `fault ${subject}`].some((lead) => head.startsWith(lead)) ? rest : text));
}

function eventRow(event) {
  const tone = { alarm: event.severity, cleared: "good" }[event.kind] ?? (event.who && "manual");
  return h(".row.event",
    h("time.faint", exactClock(event.time)),
    h(".kind", pill(KINDS[event.kind] ?? title(event.kind), tone)),
    h(".text", eventText(event), event.note && h("q", event.note)),
    h(".who", event.who));
}

const logs = new Map(FILTERS.map(([kinds]) => [kinds, eventLog(kinds)]));
const alarmLog = logs.get(FILTERS[2][0]);
let filter = "";

export const refreshAlarms = alarmLog.refresh;
export const refreshLog = () => logs.get(filter).refresh();

export function alarmsPage() {
  const { alarms } = state.live;
  const found = standing.filter(alarms, (alarm) => `${alarm.name} ${alarm.message}`);
  found.sort((a, b) => (b.name === linked()) - (a.name === linked()));
  return [
    linked() && !alarms.some((alarm) => alarm.name === linked()) && h("p.card.gone", "The alarm in your message has cleared. You will find it under “Earlier”."),
    card("Standing alarms", (alarms.length > 8 || found.length < alarms.length) && standing.box(),
      alarms.length ? standing.list("alarms", found, alarmRow) : empty("No alarm stands.")),
    card("Earlier", null, alarmLog.view()),
  ];
}

export function logPage() {
  const choose = (kinds) => {
    filter = kinds;
    redraw();
    refreshLog();
  };
  return [h(".toolbar", choice("Show", FILTERS, filter, choose)), h(".card", logs.get(filter).view())];
}
