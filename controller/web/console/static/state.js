// The page's state, and the polling that fetches it from the supervisor.

const POLL_MS = 1000;
const PATIENCE_MS = 4000;
const LONG_PATIENCE_MS = 20000;

export const state = {
  session: null, // who is logged in
  site: null, // the site's description, which changes only on a reload
  live: null, // the last snapshot
  plans: null, // the predictive blocks' plans
  heardAt: null,
  lost: false,
  notice: null,
  units: remembered("units") === "us" ? "us" : "metric",
  theme: remembered("theme"),
};

let painter = () => {};
let afterPoll = async () => {};
export const redraw = () => painter();

export function remembered(name) {
  try {
    return localStorage.getItem(`stoker.${name}`);
  } catch {
    return null;
  }
}

function remember(name, value) {
  try {
    if (value === null) localStorage.removeItem(`stoker.${name}`);
    else localStorage.setItem(`stoker.${name}`, value);
  } catch {
    // Without storage, a choice lasts as long as the page.
  }
}

export function prefer(name, value) {
  state[name] = value;
  remember(name, value);
  redraw();
}

export function notify(text, tone = "good") {
  const notice = (state.notice = { text, tone });
  setTimeout(() => {
    if (state.notice === notice) state.notice = null;
    redraw();
  }, tone === "good" ? 4000 : 10000);
  redraw();
}

/** The reply's JSON. A refusal is an error with the server's words and a `status`. */
export async function call(method, path, body, patience = LONG_PATIENCE_MS) {
  const headers = body ? { "Content-Type": "application/json" } : {};
  if (method !== "GET" && state.session?.csrf) headers["X-CSRF-Token"] = state.session.csrf;
  let reply, text;
  try {
    reply = await fetch(path, { method, headers, body: body && JSON.stringify(body), signal: AbortSignal.timeout(patience) });
    text = await reply.text();
  } catch {
    throw new Error("Stoker does not answer.");
  }
  const data = reply.headers.get("content-type")?.includes("json") ? JSON.parse(text) : {};
  if (reply.ok) return data;
  const detail = typeof data.detail === "string" ? data.detail : `Stoker answered with status ${reply.status}.`;
  throw Object.assign(new Error(detail), { status: reply.status });
}

function takeSession(session) {
  state.session = session;
  if (session.user) remember("user", session.user); // so that the login page can tell that a login has ended
}

export async function refreshSession() {
  takeSession(await call("GET", "api/session", undefined, PATIENCE_MS));
}

export async function logIn(credentials) {
  takeSession(await call("POST", "api/login", credentials));
  await poll();
}

export async function logOut() {
  await call("POST", "api/logout").catch((error) => notify(error.message, "critical"));
  state.session = null;
  remember("user", null);
  await poll();
}

let polling = null;

export function poll() {
  polling ??= look().finally(() => (polling = null));
  return polling;
}

async function look() {
  try {
    if (!state.session?.can_read || state.lost) await refreshSession(); // the login may have ended meanwhile
    if (state.session.can_read) {
      const live = await call("GET", "console/live", undefined, state.site ? PATIENCE_MS : LONG_PATIENCE_MS);
      const site = live.revision === state.site?.revision ? state.site : await call("GET", "console/site");
      if (site !== state.site) remember("site", site.name);
      const isKnown = live.plans === state.plans?.stamp && live.revision === state.plans.revision;
      const plans = !live.plans ? null : isKnown ? state.plans : await call("GET", "console/plans", undefined, PATIENCE_MS);
      if (site.revision === live.revision) Object.assign(state, { site, live, plans, heardAt: Date.now() });
    } else state.site = state.live = null;
    state.lost = false;
  } catch (error) {
    if (error.status === 401) state.session = state.site = state.live = null;
    else state.lost = true;
  }
  redraw();
  if (state.live && !state.lost) afterPoll();
}

/** Ask once a second while the page can be seen. `also` fetches what only the open page needs. */
export function start(paint, also) {
  [painter, afterPoll] = [paint, also];
  setInterval(() => document.hidden || poll(), POLL_MS);
  document.addEventListener("visibilitychange", () => {
    if (document.hidden) return;
    state.lost ||= state.heardAt !== null && Date.now() - state.heardAt > PATIENCE_MS; // so that old values never look current
    redraw();
    poll();
  });
}

/** The page and its arguments, from an address such as `#/trends?points=a,b`. */
export function route() {
  const [page, query] = location.hash.replace(/^#\/?/, "").split("?");
  return { page, query: new URLSearchParams(query) };
}
