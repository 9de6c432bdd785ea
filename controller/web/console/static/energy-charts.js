// The Energy page's two charts: a figure by period beside the year before, and the energy signature.

import { axis, colour, plain } from "./chart.js";
import { periodName, shortfall } from "./energy-figures.js";
import { scale } from "./format.js";

export const THIS_YEAR = "--series-0";
export const YEAR_BEFORE = "--series-7";
const FEWEST_PLACES = { day: 14, month: 12, season: 4, year: 4 }; // so that a first bar does not fill the chart
const ROOM_FOR_WORDS = 1.5;
const LEAST_SPAN = 10; // K across the signature, so that days of one temperature do not look like a trend
const MARGIN = { l: 10, r: 6, t: 10, b: 10 };
const fixedAxis = (more) => axis({ fixedrange: true, automargin: true, ...more });

/** A bar is hatched, and says why, if its period is still running or was not all measured. */
function bars(figure, periods, variable, hasWords) {
  const readings = periods.map(figure.read);
  const isShort = periods.map((period, index) => Boolean(period) && !(period.complete && readings[index].isWhole));
  const why = periods.map((period, index) => (period ? [!period.complete && "so far", shortfall(readings[index])].filter(Boolean).join(", ") : ""));
  const hover = (period, index) => `${periodName(period)}: ${figure.digits(readings[index].value)} ${figure.symbol}${why[index] && ` (${why[index]})`}`;
  const label = (period, reading) => (!hasWords ? (reading.value === null ? "?" : "") : period.complete ? shortfall(reading) : "so far");
  const color = colour(variable);
  return {
    type: "bar", x: periods.map((_, index) => index), y: readings.map(({ value }, index) => value ?? (periods[index] ? 0 : null)),
    marker: {
      color, opacity: variable === THIS_YEAR ? 1 : 0.55, line: { color, width: 1 },
      pattern: { shape: isShort.map((short) => (short ? "/" : "")), size: 5, solidity: 0.3 },
    },
    text: periods.map((period, index) => (isShort[index] ? plain(label(period, readings[index])) : "")), textposition: "outside", textangle: hasWords ? -90 : 0, constraintext: "none",
    outsidetextfont: { size: 10, color }, cliponaxis: false,
    hovertext: periods.map((period, index) => (period ? plain(hover(period, index)) : "")), hovertemplate: "%{hovertext}<extra></extra>",
  };
}

export function periodsFigure({ by, periods }, figure, chosen, width) {
  const places = Math.max(periods.length, FEWEST_PLACES[by]);
  const earlier = periods.map((period) => period.year_before);
  const every = Math.ceil((places * (by === "month" ? 34 : 56)) / (width - 50));
  const ticks = periods.map((_, index) => index).filter((index) => (periods.length - 1 - index) % every === 0);
  const [at, hasWords] = [periods.indexOf(chosen), width / places > 22];
  const data = [...(earlier.some(Boolean) ? [bars(figure, earlier, YEAR_BEFORE, hasWords)] : []), bars(figure, periods, THIS_YEAR, hasWords)];
  const ends = data.flatMap(({ y, text }) => y.map((value, index) => value * (hasWords && text[index] ? ROOM_FOR_WORDS : 1.05)));
  return {
    data,
    layout: {
      height: width < 600 ? 280 : 390, margin: MARGIN, barmode: "group", bargap: 0.25, hovermode: "x", dragmode: false,
      xaxis: fixedAxis({ range: [-0.5, places - 0.5], tickvals: ticks, ticktext: ticks.map((index) => periodName(periods[index], true)), tickangle: 0, showgrid: false }),
      yaxis: fixedAxis({ title: { text: plain(figure.symbol), standoff: 6 }, range: [Math.min(0, ...ends), Math.max(0, ...ends) || 1] }),
      shapes: [{ type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0: at - 0.5, x1: at + 0.5, fillcolor: colour("--line"), opacity: 0.6, line: { width: 0 } }],
    },
  };
}

export function signatureFigure(signature, unit, width) {
  const [temp, energy] = [scale("warmth"), scale(unit)];
  function traces(year, variable) {
    if (!year) return [];
    const [color, line] = [colour(variable), year.fit?.line ?? []];
    return [
      {
        type: "scatter", mode: "markers", x: year.days.map((day) => temp.to(day.mean_temp)), y: year.days.map((day) => energy.to(day.energy_kwh)),
        marker: { color, size: 5, opacity: 0.5 }, hovertext: year.days.map((day) => periodName(day)),
        hovertemplate: `%{hovertext}: %{y:,.4~r} ${energy.symbol} at %{x:.1f} ${temp.symbol}<extra></extra>`,
      },
      { type: "scatter", mode: "lines", x: line.map(([x]) => temp.to(x)), y: line.map(([, y]) => energy.to(y)), line: { color, width: 2 }, hoverinfo: "skip" },
    ];
  }
  const temps = [signature, signature.year_before].flatMap((year) => year?.days ?? []).map((day) => day.mean_temp);
  const [low, high] = [Math.min(...temps), Math.max(...temps)];
  const isNarrow = temps.length > 0 && high - low < LEAST_SPAN - 1;
  const span = isNarrow ? { range: [-1, 1].map((side) => temp.to((low + high + side * LEAST_SPAN) / 2)) } : {};
  return {
    data: [...traces(signature.year_before, YEAR_BEFORE), ...traces(signature, THIS_YEAR)],
    layout: {
      height: width < 600 ? 280 : 320, margin: MARGIN, hovermode: "closest", dragmode: false,
      xaxis: fixedAxis({ title: { text: `Mean outdoor temperature, ${temp.symbol}`, standoff: 6 }, ...span }),
      yaxis: fixedAxis({ title: { text: `${energy.symbol} a day`, standoff: 6 }, rangemode: "tozero" }),
    },
  };
}
