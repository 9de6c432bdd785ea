// The people who are told of alarms: whether messages reach them, and a button to try it.

import { changeButton } from "./dialog.js";
import { h } from "./dom.js";
import { count, duration, moment, title } from "./format.js";
import { call, redraw, refreshSession } from "./state.js";
import { card, pill } from "./widgets.js";

const TEST_PATIENCE_MS = 130000; // more than the longest `timeout` of a recipient
const TOLD_OF = { info: "All alarms", warning: "Warnings and critical alarms", critical: "Critical alarms" };
const tests = new Map(); // by recipient: the latest test from this page
let recipients = {};
let busy = false;

export async function refreshMessages() {
  if (busy) return;
  busy = true;
  recipients = (await call("GET", "api/notify").catch(() => ({ recipients }))).recipients; // the frame reports a lost connection
  busy = false;
  redraw();
}

async function sendTest(name) {
  if (tests.get(name)?.isUnderWay) return;
  tests.set(name, { isUnderWay: true, text: "Sending a test…" });
  redraw();
  try {
    const { delivered, problem } = await call("POST", `api/notify/${encodeURIComponent(name)}/test`, undefined, TEST_PATIENCE_MS);
    tests.set(name, delivered
      ? { tone: "good", text: "The test was delivered to the service. Check that it has arrived." }
      : { tone: "critical", text: `The test was not delivered: ${problem}.` });
  } catch ({ status, message }) {
    const why = status === 401 ? "your login has ended" : message;
    tests.set(name, { tone: "critical", text: status ? `No test was sent: ${why}.` : `${message} The test may not have been sent.` });
    if (status === 401 || status === 403) await refreshSession();
  }
  await refreshMessages();
  redraw();
}

function condition({ on, failing, last_delivery }) {
  if (!on) return pill("Live runs only");
  if (failing) return pill("Failing", "critical");
  return last_delivery ? pill("Working", "good") : pill("Not tried yet");
}

function recipientRow([name, recipient]) {
  const { alarms, monthly_report, least_severity, after_s, waiting, last_delivery, last_failure } = recipient;
  const test = tests.get(name);
  const facts = [
    waiting > 0 && `${count(waiting, "message")} waiting.`,
    last_delivery && `Last delivered ${moment(last_delivery)}.`,
    last_failure && `Last failed ${moment(last_failure.time)}: ${last_failure.problem}.`,
  ].filter(Boolean);
  return h(".row.recipient", { key: name, "data-recipient": name },
    h(".name", h("b", title(name)), " ", condition(recipient),
      h("small",
        alarms ? `${TOLD_OF[least_severity]}, ${after_s ? `if still unacknowledged after ${duration(after_s)}` : "at once"}.` : "No alarms.",
        monthly_report && " The monthly report."),
      facts.length > 0 && h("small", facts.join(" ")),
      h("p.outcome", { class: test?.tone, "aria-live": "polite" }, test?.text)),
    recipient.on && changeButton("", "Send a test", () => sendTest(name), { "aria-label": `Send a test to ${title(name)}` }));
}

export function messagesCard() {
  const all = Object.entries(recipients);
  return all.length > 0 && card("Who is told", null, h(".rows", all.map(recipientRow)));
}
