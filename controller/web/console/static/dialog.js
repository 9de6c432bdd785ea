// The shared dialog, the login form, and the function that sends every change to the server.

import { h, render } from "./dom.js";
import { capital, sentence } from "./format.js";
import "./presses.js";
import { call, logIn, notify, poll, redraw, refreshSession, state } from "./state.js";
import { icon } from "./widgets.js";

const element = document.getElementById("dialog");
const touchScreen = matchMedia("(pointer: coarse)");
let shown = null;
let opened = 0;
let pressedOutside = false; // a drag that selects text may end outside, and must not close it

/** `body` is called at every redraw, so it can show live values. */
export function openDialog(heading, body) {
  shown = { heading, body, key: ++opened, revision: state.site?.revision };
  redraw();
}

export function closeDialog() {
  shown = null;
  redraw();
}

element.addEventListener("close", () => element.open || closeDialog());
element.addEventListener("mousedown", (event) => (pressedOutside = event.target === element));
element.addEventListener("click", (event) => pressedOutside && event.target === element && closeDialog());

/** A dialog covers the page's banners, so it repeats the `banner` that must not be missed. */
export function paintDialog(banner) {
  if (shown?.revision !== state.site?.revision) shown = null; // after a reload, its subject may be gone
  if (!shown) {
    if (element.open) element.close();
    return render(element);
  }
  const close = h("button.quiet.square", { "aria-label": "Close", onclick: closeDialog }, icon("close"));
  const isNew = element.dataset.key !== String(shown.key);
  render(element, banner, h(".sheet", { key: shown.key }, h("header", h("h2", { id: "dialog-title" }, shown.heading), close), shown.body()));
  element.dataset.key = shown.key;
  if (!element.open) element.showModal();
  if (isNew) element.querySelector(touchScreen.matches ? "input:not([name=note])" : "input")?.focus(); // no keyboard for an optional note
}

export const field = (label, ...controls) => h("label.field", h("span", label), h(".controls", controls));
export const noteField = () => field("Note for the log (optional)", h("input", { name: "note", maxlength: 500, autocomplete: "off" }));

/** An error in the reader's words. The server's is given the reader's units, and the label of the box in place of the API's key. */
function worded(error, formElement) {
  if (!error.status || !state.site) return error.message;
  const [, key, rest = error.message] = error.message.match(/^(\w+)[\w.]*: (.*)/s) ?? [];
  const box = formElement?.querySelector(`.field:has([name="${key}"]) > span`)?.textContent.split(/,| \(/)[0];
  const text = sentence(rest);
  return box ? `${box}: ${text}` : capital(text);
}

/** A view of a form. An error from `submit(data, element)` is shown in the form, which keeps what was typed. */
export function form(fields, verb, submit) {
  let busy = false;
  let problem = "";
  async function onsubmit(event) {
    event.preventDefault();
    if (busy) return;
    const data = Object.fromEntries(new FormData(event.target));
    [busy, problem] = [true, ""];
    redraw();
    try {
      await submit(data, event.target);
    } catch (error) {
      problem = worded(error, event.target);
    }
    busy = false;
    redraw();
    if (problem) event.target.lastElementChild?.scrollIntoView({ block: "nearest" }); // the error, and the button under it
  }
  return () =>
    h("form", { onsubmit },
      h(".fields", fields()),
      problem && h("p.problem", { role: "alert" }, problem),
      h("button.primary", { disabled: busy || state.lost }, verb));
}

export function loginForm(then = () => {}) {
  let withToken = null;
  const usesToken = () => withToken ?? !state.session?.has_users;
  const swap = () => {
    withToken = !usesToken();
    redraw();
  };
  const input = (name, type, autocomplete) =>
    h("input", { key: name, name, type, autocomplete, required: true, autocapitalize: "none" });
  const fields = () => [
    usesToken()
      ? [
          field("Token", input("token", "password", "off")),
          h("p.hint", "It is in the file “token” in the state folder, or in STOKER_TOKEN. “stoker user add” makes a named user."),
        ]
      : [field("User", input("user", "text", "username")), field("Password", input("password", "password", "current-password"))],
    state.session?.has_users &&
      h("button.link", { type: "button", onclick: swap }, usesToken() ? "Use a name and password" : "Use a token"),
  ];
  return form(fields, "Log in", async (data) => {
    await logIn(data.token ? { token: data.token.trim() } : data);
    closeDialog();
    then();
  });
}

export const askToLogIn = (then) => openDialog("Log in", loginForm(then));

const working = new WeakSet();

/** A button for operators. Anyone who has not logged in is asked to first; a viewer cannot press it. */
export function changeButton(selector, text, action, props = {}) {
  const viewer = Boolean(state.session?.user) && !state.session.can_change;
  const run = async (button) => {
    if (working.has(button)) return;
    working.add(button);
    try {
      if (state.session.can_change) await action();
    } catch (error) {
      notify(worded(error), "critical");
    }
    working.delete(button);
  };
  const onclick = ({ currentTarget: button }) => (state.session?.can_change ? run(button) : askToLogIn(() => run(button)));
  const title = viewer ? "A viewer cannot change anything" : props.title;
  return h(`button${selector}`, { ...props, type: "button", "data-once": true, title, disabled: viewer || state.lost, onclick }, text);
}

/**
 * Send a change, and say what came of it. `done` is the notice's text, or a function of the reply that gives
 * (or promises) the text or `[text, tone]`.
 */
export async function change(method, path, body, done) {
  const dialog = shown;
  let reply;
  try {
    reply = await call(method, path, body);
  } catch (error) {
    if (error.status !== 401 && error.status !== 403) throw error;
    const before = state.session?.csrf;
    await refreshSession();
    if (!state.session.user) throw new Error("Your login has ended, and nothing was changed. Log in again.");
    if (state.session.csrf === before) throw error;
    reply = await call(method, path, body); // another tab has logged in anew
  }
  if (shown === dialog) closeDialog(); // the operator may have opened another meanwhile
  poll();
  tell(typeof done === "function" ? done(reply) : done, reply.saved !== false);
  return reply;
}

async function tell(outcome, isSaved) {
  const [text, tone = "good"] = [await outcome].flat();
  const said = text.replace(/\.?$/, ".");
  if (isSaved) notify(said, tone);
  else notify(`${said} This is not saved: a restart would undo it.`, "warning");
}
