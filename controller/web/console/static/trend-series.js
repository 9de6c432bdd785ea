// The series that a trend can show, and their names and values as an operator reads them.

import { label, modeLabel, scale, scaleOf, switchWords } from "./format.js";
import { state } from "./state.js";

const catalogues = new WeakMap();

/** The name of each point, command, block and block's part. */
export function allSeries() {
  const { site } = state;
  if (!catalogues.has(site)) {
    catalogues.set(site, new Set([
      ...Object.entries(site.points).flatMap(([name, point]) => (point.output ? [name, `${name}.command`] : [name])),
      ...Object.entries(site.blocks).flatMap(([name, block]) => [name, ...Object.keys(block.parts).map((part) => `${name}.${part}`)]),
    ]));
  }
  return catalogues.get(site);
}

export const formOf = (name) => scale(scaleOf(name)).form;
export const seriesColour = (index) => `--series-${index % 8}`;

/** A series' label, with its name where another of `names` has the same label. */
export function seriesLabel(name, names) {
  return names.some((other) => other !== name && label(other) === label(name)) ? `${label(name)} (${name})` : label(name);
}

/** The states that a mode or a switch had in one period of its history, however briefly. A switch's are 0 and 1. */
export function statesAt(series, index) {
  if (series.value[index] === null) return [];
  return series.modes?.[index] ?? [...new Set([series.min[index], series.max[index]])];
}

export const stateWord = (name, value) => (formOf(name) === "text" ? modeLabel(name, value) : switchWords(name.replace(/\.command$/, ""))[value]);

/** Whether any period of a series holds several scans that differ. */
export const isMerged = (series) => series.min.some((low, index) => low !== series.max[index]);
