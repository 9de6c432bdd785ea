// Draws each figure from the JSON beside it. Besides plotly's `data` and `layout`, a figure may have:
//   legend  a name and a colour for each trace, or for each of a carpet's modes
//   times   the x of every trace: the clock's reading at the first row, and the steps from row to row, in ms
//   carpet  the z of its one trace: `codes` for `rows` of days, each a place in `labels` or else blank
"use strict";

const GRID = "#e8ebef";
const AXIS = { gridcolor: GRID, linecolor: GRID, zerolinecolor: "#9aa4b0", automargin: true, title: { standoff: 8 } };
const TEMPLATE = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#46525f" },
    margin: { l: 8, r: 8, t: 26, b: 8 },
    showlegend: false,
    hoverlabel: { namelength: -1 },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};

function unfoldTimes({ first, steps }) {
  // Text, because plotly would move a number into the reader's own time zone.
  const text = (ms) => new Date(ms).toISOString().slice(0, -1);
  const times = [text(first)];
  let now = first;
  for (const [step, count] of steps) {
    for (let i = 0; i < count; i++) times.push(text((now += step)));
  }
  return times;
}

function unfoldCarpet({ codes, rows, labels }) {
  const all = new Uint16Array(Uint8Array.from(atob(codes), (letter) => letter.charCodeAt(0)).buffer);
  const days = all.length / rows;
  const z = Array.from({ length: rows }, (_, row) =>
    Array.from(all.subarray(row * days, (row + 1) * days), (code) => (code < labels.length ? code : null)));
  return { z, text: z.map((row) => row.map((code) => labels[code] ?? "")) };
}

function drawLegend(place, chart, { legend = [], data, carpet }) {
  const add = (tag, text) => place.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
  const entries = legend.map(([name, colour]) => {
    const entry = add(carpet ? "span" : "button", name);
    entry.prepend(document.createElement("i"));
    entry.firstChild.style.color = colour;
    return entry;
  });
  if (carpet) return;
  const mark = () => entries.forEach((entry, i) => entry.setAttribute("aria-pressed", chart.data[i].visible !== false));
  const show = (visible, traces) => Plotly.restyle(chart, { visible }, traces).then(mark);
  entries.forEach((entry, i) => (entry.onclick = () => show(chart.data[i].visible === false, [i])));
  if (entries.length > 4 && data[0].type === "scatter") {
    add("button", "Show all").onclick = () => show(true);
    add("button", "Hide all").onclick = () => show(false);
  }
  mark();
}

async function draw(element) {
  const chart = element.querySelector(".chart");
  const figure = JSON.parse(element.querySelector("script").textContent);
  const shared = figure.times ? { x: unfoldTimes(figure.times) } : figure.carpet ? unfoldCarpet(figure.carpet) : {};
  const zooms = !figure.layout.xaxis?.fixedrange;
  await Plotly.newPlot(
    chart,
    figure.data.map((trace) => ({ ...trace, ...shared })),
    // On a touch screen, a finger scrolls the page until the reader picks a tool.
    { template: TEMPLATE, dragmode: zooms && matchMedia("(hover: hover)").matches ? "zoom" : false, ...figure.layout },
    {
      responsive: true,
      displaylogo: false,
      showTips: false,
      doubleClick: "reset",
      displayModeBar: zooms,
      modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d", "toImage"]],
    },
  );
  drawLegend(element.querySelector(".legend"), chart, figure);
  element.dataset.state = "drawn";
}

async function drawWhatIsShown() {
  for (const element of document.querySelectorAll("figure")) {
    if (element.dataset.state || element.closest("details:not([open])")) continue;
    element.dataset.state = "drawing";
    await draw(element);
    await new Promise((resume) => setTimeout(resume)); // the page can be read meanwhile
  }
}

function setWidths(width) {
  for (const chart of document.querySelectorAll(".js-plotly-plot")) Plotly.relayout(chart, { width, autosize: !width });
}

addEventListener("beforeprint", () => setWidths(660)); // fits A4 and Letter
addEventListener("afterprint", () => setWidths(null));
document.addEventListener("toggle", drawWhatIsShown, true);
drawWhatIsShown();
