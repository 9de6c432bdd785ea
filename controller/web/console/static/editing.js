// What all settings share: the card, saving without undoing someone else's change, and going back to the default.

import { change, changeButton, form, noteField, openDialog } from "./dialog.js";
import { h } from "./dom.js";
import { label, sentence } from "./format.js";
import { call, state } from "./state.js";
import { pill } from "./widgets.js";

const address = (name) => `api/settings/${encodeURIComponent(name)}`;
const latest = async (name) => (await call("GET", "api/settings")).settings[name];
export const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** A list that wraps only at its commas, and not inside `06:00-22:00`. */
export const unbroken = (list) => list.split(/(?<=,)( )/).map((piece) => (piece === " " ? piece : h("span.unbroken", piece)));

/**
 * The card of a setting, or of a schedule or calendar that only the site file can change. Its `kind` has
 * - `editor(name, setting)`, which gives `fields()`, `read(data)`, and perhaps `merge(old, theirs, form)`;
 * - `differences(name, old, value)`, which gives a `{ what, was, is, many }` for each part of two values that differs.
 */
export function settingCard(name, kind, body, ...buttons) {
  const setting = state.live.settings[name];
  const { description } = state.site.blocks[name];
  return h("article.tile", { key: name, [setting ? "data-setting" : "data-fixed"]: name },
    h("header", h("h3", { title: name }, label(name)), setting ? setting.adjusted && pill("Adjusted", "manual") : pill("Fixed")),
    description && h("p.why", sentence(description)),
    body,
    setting && h("footer.buttons",
      changeButton("", "Change", () => askToChange(name, kind)),
      buttons,
      setting.adjusted && changeButton(".quiet", "Back to default", () => askToReset(name, kind))));
}

const inWords = (differences) => differences.map(({ what, is, many }) => `${what} ${many ? "are" : "is"} now ${is}`).join("; ");

/** A form that is refused if someone else has changed the setting since it was `seen`. `onConflict` gives the way forward. */
function guardedForm(name, kind, seen, { fields, verb, send, onConflict }) {
  return form(() => [fields(seen), noteField()], verb, async (data, element) => {
    try {
      await send(data, seen.value);
    } catch (error) {
      if (error.status !== 409) throw error;
      const old = seen.value;
      seen = await latest(name);
      const theirs = inWords(kind.differences(name, old, seen.value));
      throw new Error(`Not saved. Someone else has changed this meanwhile: ${theirs}. ${onConflict(old, seen.value, element)}`);
    }
  });
}

function outcome(name, kind, old, { setting }) {
  const differences = kind.differences(name, old, setting.value);
  if (!differences.length) return `${label(name)} is unchanged`;
  return differences[0].what === label(name) ? inWords(differences) : `${label(name)}: ${inWords(differences)}`;
}

async function askToChange(name, kind) {
  const setting = await latest(name);
  const { fields, read, merge } = kind.editor(name, setting);
  function send(data, replaces) {
    const value = read(data);
    const staysDefault = !setting.adjusted && same(replaces, setting.default) && !kind.differences(name, replaces, value).length;
    const body = { replaces, note: data.note, ...(staysDefault ? {} : { value }) };
    return change(staysDefault ? "DELETE" : "PUT", address(name), body, (reply) => outcome(name, kind, replaces, reply));
  }
  function onConflict(old, theirs, element) {
    if (!merge) return "Save again to replace that with yours, or close this to keep it.";
    merge(old, theirs, element);
    return "The form now has their changes too, except where you made your own. Check it, and save again.";
  }
  openDialog(`Change: ${label(name)}`, guardedForm(name, kind, setting, { fields, verb: "Save", send, onConflict }));
}

async function askToReset(name, kind) {
  function fields(setting) {
    const lost = kind.differences(name, setting.value, setting.default);
    const row = ({ what, was, is }) => h("tr", h("th", what), h("td", unbroken(was)), h("td", unbroken(is)));
    if (!lost.length) return h("p", "It is the same as the default, so nothing will be lost.");
    return [
      h("p", "What is set now will be lost."),
      h("table.lost-values", h("tr", h("td"), h("th", "Now"), h("th", "Default")), lost.map(row)),
    ];
  }
  const send = ({ note }, replaces) => change("DELETE", address(name), { replaces, note }, (reply) => outcome(name, kind, replaces, reply));
  const onConflict = () => "Check what will be lost, and press the button again.";
  openDialog(`Back to default: ${label(name)}`, guardedForm(name, kind, await latest(name), { fields, verb: "Back to default", send, onConflict }));
}
