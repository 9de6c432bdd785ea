// The schematic on paper: the console's layout and symbols, with the numbers of points in place of readings.

import { h, render } from "dom.js";
import { TILE, layOut } from "layout.js";
import { namesOn, networksOf } from "network.js";
import { symbolOf } from "symbols.js";

const ROOM = 880;
const PRINTED_AT = 0.9;
const LINE = 15;
const plant = JSON.parse(document.getElementById("plant").textContent);

const title = (name) => name.replaceAll("_", " ").replace(/^./u, (letter) => letter.toUpperCase());
const wrapped = (text, letters) => text.match(new RegExp(`\\S.{0,${letters - 1}}(?= |$)|\\S{1,${letters + 2}}`, "g")) ?? [];

/** Numbers in order, with a run of three or more as its ends. */
function runs(numbers) {
  const isInner = (n) => numbers.includes(n - 1) && numbers.includes(n + 1);
  return numbers.map((n) => (isInner(n) ? "–" : n)).join(", ").replace(/(, –)+, /g, "–");
}

function captions(label, points, letters = 13) {
  return [...wrapped(title(label), letters).map((line) => ["label", line]), ...wrapped(runs(points), letters).map((line) => ["points", line])];
}

const captionsOf = (name) => captions(plant.parts[name].label, plant.parts[name].points);
const shapeOf = ({ part }) => ({ isLarge: symbolOf(plant.parts[part]).half > 16, depth: 28 + LINE * captionsOf(part).length });
const lines = (all, x, y) => all.map(([kind, text], index) => h("text", { class: kind, x, y: y + LINE * index }, text));

function partAt(name, [x, y], turn = 0) {
  const part = plant.parts[name];
  const look = { turn, share: null, top: null, bottom: null, charge: null, electric: part.electric };
  return h("g", { transform: `translate(${x} ${y})`, "data-part": name }, symbolOf(part).draw(look), lines(captionsOf(name), 0, 37));
}

function bankAt({ node, at: [x, y], size: [width, height], tileWidth, tileAt }) {
  const tile = (branch, index) => {
    const parts = namesOn(branch).map((name) => plant.parts[name]);
    const points = [...new Set(parts.flatMap((part) => part.points))].sort((a, b) => a - b);
    return h("g", { transform: `translate(${tileAt(index).join(" ")})` },
      h("rect.plate", { width: tileWidth, height: TILE.height, rx: 7 }),
      lines(captions(branch.name ?? parts.at(-1).label, points, 17), tileWidth / 2, 22));
  };
  return h("g", h("rect.bank", { x, y, width, height, rx: 12 }), node.branches.map(tile));
}

const canvas = (width, height, ...shapes) => h("svg", { viewBox: `0 0 ${width} ${height}`, width: width * PRINTED_AT, role: "img" }, shapes);

function figure(network) {
  const { pipes, pins, nodes, banks, size } = layOut(network, ROOM, shapeOf);
  const turnOf = (node) => 90 * pins.get(pipes.find(({ link }) => link.from.node === node).link.from).heading;
  return h("figure", network.circuits.length <= 3 && h("figcaption", network.circuits.map(({ name }) => title(name)).join(" · ")),
    canvas(...size,
      pipes.map(({ d, arrow }) => [h("path.pipe", { d }), h("path.arrow", { d: "M-5-6 6 0-5 6z", transform: arrow })]),
      banks.map(bankAt),
      nodes.map(({ node, at }) => partAt(node.part, at, turnOf(node)))));
}

const apart = plant.apart.map((part) => canvas(112, 32 + shapeOf({ part }).depth, partAt(part, [56, 28])));
const place = document.getElementById("schematic");
place.replaceChildren();
render(place, networksOf(plant).map(figure), apart.length > 0 && h("figure", h("figcaption", "Other equipment"), apart));
