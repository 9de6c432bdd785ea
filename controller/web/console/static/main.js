// The frame around every page: who is logged in, what kind of run this is, and whether the supervisor still answers.

import { account, loginPage, siteName, viewerNote } from "./account.js";
import { alarmsPage, logPage, refreshAlarms, refreshLog } from "./alarms.js";
import { sweepCharts } from "./chart.js";
import { checkPage, refreshCheck } from "./check.js";
import { controlPage, pointsPage } from "./control.js";
import { closeDialog, paintDialog } from "./dialog.js";
import { h, render } from "./dom.js";
import { energyPage, refreshEnergy } from "./energy.js";
import { faultsPage, refreshFaults } from "./faults.js";
import { feedsPage, refreshFeeds } from "./feeds.js";
import { clock, day, duration, number } from "./format.js";
import { messagesCard, refreshMessages } from "./messages.js";
import { overviewPage, verdict } from "./overview.js";
import { refreshSettings, settingsPage } from "./settings.js";
import { logIn, notify, poll, prefer, route, start, state } from "./state.js";
import { refreshTrends, trendsPage } from "./trends.js";
import { choice, empty, icon } from "./widgets.js";

const PAGES = [
  { path: "", label: "Overview", view: overviewPage },
  { path: "control", label: "Control", view: controlPage },
  { path: "trends", label: "Trends", view: trendsPage, refresh: refreshTrends },
  { path: "energy", label: "Energy", view: energyPage, refresh: refreshEnergy },
  { path: "alarms", label: "Alarms", view: alarmsAndMessages, refresh: () => [refreshAlarms(), refreshMessages()] },
  { path: "settings", label: "Settings", view: settingsPage, refresh: refreshSettings },
  { path: "points", label: "Points", view: pointsPage },
  { path: "check", under: "points", view: checkPage, refresh: refreshCheck },
  { path: "feeds", label: "Feeds", view: feedsPage, refresh: refreshFeeds, applies: () => state.site.feeds },
  { path: "log", label: "Log", view: logPage, refresh: refreshLog },
  { path: "faults", label: "Faults", view: faultsPage, refresh: refreshFaults, applies: () => state.site.faults },
];
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

const pages = () => PAGES.filter((page) => !page.applies || page.applies());
const current = () => pages().find((page) => page.path === route().page) ?? PAGES[0];
const isDark = () => (state.theme ? state.theme === "dark" : systemIsDark.matches);
const refresh = () => state.live && current().refresh?.();

/** The card stands above the alarms' log, which has no end. */
function alarmsAndMessages() {
  const cards = alarmsPage();
  return [cards.slice(0, -1), messagesCard(), cards.at(-1)];
}

function lostBanner() {
  const age = state.heardAt && `What you see is ${duration((Date.now() - state.heardAt) / 1000)} old. `;
  return state.lost && h(".banner.lost", { role: "alert" }, h("b", "Connection lost"), age, "Trying again…");
}

function banners() {
  const mode = state.live?.mode;
  const speed = state.site?.speed > 1 ? `Time runs ${number(state.site.speed)}× as fast.` : "Nothing here is real.";
  return h(".banners",
    lostBanner(),
    mode === "emulated" && h(".banner.emulated", h("b", "Emulated plant"), speed),
    mode === "shadow" && h(".banner.shadow", h("b", "Shadow run"), "Stoker decides, but writes nothing to the plant."),
    viewerNote());
}

function masthead() {
  const time = state.live?.time;
  return h(".masthead",
    h(".brand", h("img", { src: "console/icon.svg", alt: "", width: 30, height: 30 }), h("h1", siteName())),
    time && h("time.clock", { title: state.site.timezone }, h("span.faint", `${day(time)} `), h("b", clock(time))),
    h(".tools",
      state.live && choice("Units", [["metric", "°C"], ["us", "°F"]], state.units, (units) => prefer("units", units)),
      h("button.quiet.square", { "aria-label": "Dark theme", "aria-pressed": String(isDark()), onclick: () => prefer("theme", isDark() ? "light" : "dark") }, icon("theme")),
      account()));
}

function navigation() {
  const { alarms } = state.live;
  const link = (page) =>
    h("a", { href: `#/${page.path}`, "aria-current": page.path === (current().under ?? current().path) && "page" }, page.label,
      page.path === "alarms" && alarms.length > 0 &&
        h("span.count", { class: alarms.some((alarm) => !alarm.acknowledged) ? alarms[0].severity : "" }, alarms.length));
  return h("nav", pages().filter((page) => !page.under).map(link));
}

function content() {
  if (state.live) return h("main", { key: current().path, class: state.lost ? "old" : "" }, current().view());
  if (state.session && !state.session.can_read) return h("main", { key: "login" }, loginPage());
  return h("main", empty(state.lost ? "Stoker does not answer." : "Loading…"));
}

function paint() {
  document.documentElement.dataset.theme = isDark() ? "dark" : "light";
  const { notice, live } = state;
  const kind = live && live.mode !== "live" ? ` (${live.mode})` : "";
  document.title = live ? `${verdict()[1]} · ${state.site.name}${kind} · Stoker` : siteName();
  render(document.getElementById("app"),
    banners(),
    h("header.top", masthead(), live && navigation()),
    content(),
    h(".notices", { "aria-live": "polite" }, notice && h(".notice", { class: notice.tone }, notice.text)));
  paintDialog(lostBanner() || viewerNote());
  sweepCharts();
}

/** The demo prints an address that ends in `#token=…`. It must not stay in the address bar or the history. */
async function takeToken() {
  const token = location.hash.match(/^#token=(.*)/)?.[1];
  if (token === undefined) return;
  history.replaceState(null, "", location.pathname);
  try {
    await logIn({ token: decodeURIComponent(token) });
  } catch (error) {
    notify(`The token in the address did not log you in: ${error.message}`, "critical");
  }
}

let shownPage = route().page;
addEventListener("hashchange", async () => {
  await takeToken();
  closeDialog();
  if (shownPage !== route().page) scrollTo(0, 0);
  shownPage = route().page;
  refresh();
});
addEventListener("resize", paint);
systemIsDark.addEventListener("change", paint);

paint();
await takeToken();
start(paint, refresh);
poll();
