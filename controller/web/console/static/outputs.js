// Points and outputs as rows: what each reads, who owns it and why, and its override.

import { h } from "./dom.js";
import { duration, sentence, showPoint, title } from "./format.js";
import { overrideButton, releaseButton } from "./override.js";
import { state } from "./state.js";
import { pill, trendLink } from "./widgets.js";

const OWNERS = {
  interlock: ["Interlock", "critical"],
  override: ["Override", "manual"],
  control: ["Automatic", ""],
  safe: ["Safe value", "warning"],
};

export const outputNames = () => Object.keys(state.site.points).filter((name) => state.site.points[name].output);
export const overridden = () => outputNames().filter((name) => state.live.points[name].override);
export const owner = (point) => (point.local ? pill("Local switch", "manual") : pill(...OWNERS[point.source]));

export function overrideText(name) {
  const { value, remaining_s: left } = state.live.points[name].override;
  return `Override to ${showPoint(name, value)}, for another ${duration(left)}`;
}

export function outputRow(name) {
  const point = state.live.points[name];
  const [asked, read] = [showPoint(name, point.command), showPoint(name)];
  const close = typeof point.value === "number" && Math.abs(point.value - point.command) <= tolerance(name);
  const differs = point.value === null ? "no reading" : asked !== read && !close && `reads ${read}`;
  return h(".row.output", { key: name, "data-point": name },
    h(".name", { title: name }, title(name), point.description && h("small", point.description)),
    h(".value", h("b", { class: point.command ? "" : "faint" }, asked), differs && h("small", differs)),
    h(".owner", owner(point)),
    h(".why", sentence(point.reason), point.override && point.source !== "override" && h("small", overrideText(name))),
    h(".actions",
      point.override ? releaseButton(name) : overrideButton(name),
      trendLink([name, `${name}.command`], name)));
}

/** A moving command is always one scan ahead of its read-back, so a small difference is not pointed out. */
function tolerance(name) {
  const [low, high] = state.site.points[name].output.range ?? [0, 0];
  return 0.05 * (high - low);
}

export function pointRow(name) {
  const point = state.live.points[name];
  return h(".row.point", { key: name, "data-point": name },
    h(".name", { title: name }, title(name),
      point.description && h("small", point.description),
      point.problem && h("small.trouble", sentence(point.problem))),
    h(".value", point.source && (point.local || point.source !== "control") && owner(point),
      point.quality === "good" ? h("b", showPoint(name)) : pill(title(point.quality), "warning")),
    trendLink([name], name));
}
