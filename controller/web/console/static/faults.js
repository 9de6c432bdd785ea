// Buttons that put faults into an emulated plant, and take them out.

import { change, changeButton } from "./dialog.js";
import { h } from "./dom.js";
import { label, spaced, title } from "./format.js";
import { call, redraw, state } from "./state.js";
import { card, empty, finder, pill } from "./widgets.js";

const WORDS = { open: "cut wire" };
const targets = finder("Find a sensor, part or device");
const address = (name) => `api/faults/${encodeURIComponent(name)}`;
const word = (kind) => WORDS[kind] ?? spaced(kind);
let faults = {};

export async function refreshFaults() {
  ({ faults } = await call("GET", "api/faults").catch(() => ({ faults })));
  redraw();
}

async function send(...request) {
  ({ faults } = await change(...request));
  redraw();
}

const clear = (name) => send("DELETE", address(name), undefined, "The fault is cleared");

function offerButton(on, { kind, size, meaning }) {
  const [standing] = Object.entries(faults).find(([, fault]) => fault.on === on && fault.kind === kind && fault.active) ?? [];
  const name = `${on}-${kind}`.replace(/[^\p{L}\p{N}_-]/gu, "_");
  const put = () => send("PUT", address(name), { on, kind, size }, `The fault is in: ${label(on)}, ${word(kind)}`);
  const props = { title: meaning, "aria-pressed": String(Boolean(standing)) };
  return changeButton(".small", title(word(kind)), standing ? () => clear(standing) : put, props);
}

function faultRow([name, fault]) {
  return h(".row.alarm", { key: name, "data-fault": name },
    fault.active ? pill("Active", "warning") : pill("Not now"),
    h(".name", `${label(fault.on)}: ${word(fault.kind)}`),
    changeButton("", "Clear", () => clear(name)));
}

export function faultsPage() {
  const group = ([heading, offers]) => {
    const names = targets.filter(Object.keys(offers), (on) => `${on} ${label(on)}`);
    const row = (on) =>
      h(".row.offer", { key: on, "data-target": on }, h(".name", { title: on }, label(on)), h(".buttons", offers[on].map((offer) => offerButton(on, offer))));
    return names.length > 0 && card(heading, null, targets.list(heading, names, row, ".rows.columns.broad"));
  };
  const present = Object.entries(faults);
  return [
    h(".toolbar", h("p.faint", "Break the emulated plant, and watch how the control copes. Press a fault again to clear it."), targets.box()),
    card("Faults in the plant", null, present.length ? h(".rows", present.map(faultRow)) : empty("None. The plant is sound.")),
    Object.entries(state.site.faults).map(group),
  ];
}
