// Who is logged in: the login page, the corner of the masthead, and what a viewer is told.

import { askToLogIn, loginForm } from "./dialog.js";
import { h } from "./dom.js";
import { logOut, remembered, route, state } from "./state.js";

const login = loginForm();

/** Stoker tells a stranger nothing, so the site's name is the one that this browser saw last. */
export const siteName = () => state.site?.name ?? remembered("site") ?? "Stoker";

export function account() {
  const { user, role } = state.session ?? {};
  if (!user) return state.live && h("button", { onclick: () => askToLogIn() }, "Log in");
  return [h("span.user", { title: role }, user, role === "viewer" && h("span.faint", " (viewer)")), h("button", { onclick: logOut }, "Log out")];
}

export function loginPage() {
  const former = remembered("user");
  const why = former
    ? `Your login as ${former} has ended. That happens when a password or token is changed, or after a long time.`
    : "Only people with a login can see this plant.";
  return h("section.card.login",
    h("h2", `Log in to ${siteName()}`),
    h("p.hint", `${why} ${route().query.has("alarm") ? "Log in to see the alarm. " : ""}You are at ${location.host}.`),
    login());
}

/** The style sheet shows this only beside buttons that are grey. */
export function viewerNote() {
  return state.session?.role === "viewer" && !state.lost &&
    h("p.viewer-note", "A viewer cannot use the grey buttons.",
      h("button.link", { type: "button", onclick: () => askToLogIn() }, "Change user"));
}
