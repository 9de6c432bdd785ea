// Lays a network out. Its parts stand in rows and columns, with linked ones close together, and its banks of tiles
// lie below and above them. Several arrangements are tried, and the one with the simplest pipes wins.
// Lengths are in steps of the pipes' grid, except in what `layOut` returns.

import { HEADINGS, route, STEP } from "./pipes.js";

export const TILE = { width: 134, height: 74, gap: 6 };
const BANK_PAD = 8;
const PITCH = { wide: 11, narrow: 9 }; // from column to column
const NARROW = 640;
const SMALLEST_ZOOM = 0.85;
const MOST_TRIES = 12;
const MOST_MOVES = 8000;

/** Random numbers that are the same at every call, so that a plant always looks the same. */
function seeded(seed) {
  let last = 7919 * (seed + 1);
  return () => (last = (last * 48271) % 2147483647) / 2147483647;
}

const side = (a, b, c) => Math.sign((b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x));
const cross = ([a, b], [c, d]) => side(a, b, c) * side(a, b, d) < 0 && side(c, d, a) * side(c, d, b) < 0;
const isBelow = (bank, banks) => banks.indexOf(bank) % 2 === 0;

/** Give each part a column `x` and a row `y`, by simulated annealing. A bank spans all columns, so it has only a row. */
function arrange(parts, banks, links, columns, random) {
  const rows = Math.ceil(parts.length / columns) + (parts.length > 4);
  const spots = new Map([...parts, ...banks].map((node) => [node, { y: isBelow(node, banks) ? rows : -1 }]));
  const slots = Array.from({ length: rows * columns }, (_, index) => spots.get(parts[index]));
  const settle = (index) => slots[index] && Object.assign(slots[index], { x: index % columns, y: Math.floor(index / columns) });
  slots.forEach((_, index) => settle(index));
  const lines = links.map(({ from, to }) => [spots.get(from.node), spots.get(to.node)]);
  const linesAt = new Map([...spots.values()].map((spot) => [spot, lines.filter((line) => line.includes(spot))]));

  function strain(line) {
    const [across, down] = [Math.abs(line[0].x - line[1].x) || 0, Math.abs(line[0].y - line[1].y)];
    return across + 1.2 * down + (across + down > 1 ? 0.6 : 0) + 1.5 * lines.reduce((sum, other) => sum + cross(line, other), 0);
  }
  function swap(a, b) {
    [slots[a], slots[b]] = [slots[b], slots[a]];
    [a, b].forEach(settle);
  }
  const moves = Math.min(200 * parts.length, MOST_MOVES);
  for (let move = 0; move < moves; move++) {
    const [a, b] = [random(), random()].map((share) => Math.floor(share * slots.length));
    const touched = [...new Set([a, b].flatMap((index) => linesAt.get(slots[index]) ?? []))];
    const cost = () => touched.reduce((sum, line) => sum + strain(line), 0);
    const before = cost();
    swap(a, b);
    if (cost() - before > -2 * (1 - move / moves) * Math.log(random())) swap(a, b);
  }
  return spots;
}

/** A pipe joins a part at either side or on top, or under its text. A large symbol has room for three at each. */
function partPins([x, y], { isLarge, foot }, end) {
  const pins = HEADINGS.flatMap(([across, down], heading) =>
    (isLarge ? [0, -1, 1] : [0]).map((shift) => {
      const at = across ? [x + 2 * across, y + shift] : [x + shift, y + (down > 0 ? foot : -2)];
      const tip = across ? [x + across, y + shift] : [x + shift, down > 0 ? y + foot : y - 1];
      return { at, heading, cost: [0, 10, 0, 5][heading] + 5 * Math.abs(shift), tip: tip.map((steps) => steps * STEP) };
    }));
  const half = { top: -1, bottom: 1 }[end.name];
  return pins.filter(({ at }) => !half || Math.sign(at[1] - y) === half);
}

function bankPins([left, top, right, bottom]) {
  const columns = Array.from({ length: right - left - 3 }, (_, index) => left + index + 2);
  const pin = (at, heading) => ({ at, heading, cost: 0, tip: at.map((steps) => steps * STEP) });
  return columns.flatMap((x) => [pin([x, top], 3), pin([x, bottom], 1)]);
}

/** Turn an arrangement into places and pipes. Rows and columns that are empty take no room. */
function build({ parts, banks, links, spots, shapeOf, pitch, most }) {
  const used = (axis) => [...new Set(parts.map((node) => spots.get(node)[axis]))].sort((a, b) => a - b);
  const [columns, tiles] = [used("x"), Math.max(0, ...banks.map((bank) => bank.branches.length))];
  const [across, text] = [(columns.length - 1) * pitch, (pitch - 3) / 2]; // two pipes fit between two texts
  const width = Math.max(across + pitch + 3, Math.min(most, 6 + Math.ceil((Math.min(tiles, 8) * (TILE.width + TILE.gap)) / STEP)));
  const [boxes, pins, placed] = [[], new Map(), { nodes: [], banks: [] }];
  let y = 1;

  function addBank(node) {
    const [count, inside] = [node.branches.length, (width - 4) * STEP - 2 * BANK_PAD + TILE.gap];
    const rows = Math.ceil(count / Math.max(1, Math.floor(inside / (TILE.width + TILE.gap))));
    const perRow = Math.ceil(count / rows);
    const tall = rows * (TILE.height + TILE.gap) - TILE.gap;
    const box = [2, y + 1, width - 2, y + 1 + Math.ceil((tall + 2 * BANK_PAD) / STEP)];
    const [left, top, right, bottom] = box.map((steps) => steps * STEP);
    const tileAt = (index) => [left + BANK_PAD + ((index % perRow) * inside) / perRow, (top + bottom - tall) / 2 + Math.floor(index / perRow) * (TILE.height + TILE.gap)];
    placed.banks.push({ node, at: [left, top], size: [right - left, bottom - top], tileWidth: inside / perRow - TILE.gap, tileAt });
    boxes.push(box);
    pins.set(node, () => bankPins(box));
    y = box[3] + 2;
  }

  function addRow(row) {
    const feet = parts.filter((node) => spots.get(node).y === row).map((node) => {
      const { isLarge, depth } = shapeOf(node);
      const [x, middle, foot] = [Math.round((width - across) / 2) + pitch * columns.indexOf(spots.get(node).x), y + 3, Math.ceil(depth / STEP)];
      placed.nodes.push({ node, at: [x * STEP, middle * STEP] });
      boxes.push([x - 2, middle - 2, x + 2, middle + 2], [x - text, middle + 2, x + text, middle + foot]);
      pins.set(node, (end) => partPins([x, middle], { isLarge, foot }, end));
      return middle + foot;
    });
    y = Math.max(...feet) + 2;
  }

  banks.filter((bank) => !isBelow(bank, banks)).forEach(addBank);
  used("y").forEach(addRow);
  banks.filter((bank) => isBelow(bank, banks)).forEach(addBank);
  const reach = ({ from, to }) => ["x", "y"].reduce((sum, axis) => sum + (Math.abs(spots.get(from.node)[axis] - spots.get(to.node)[axis]) || 0), 0);
  const routed = route(links.toSorted((a, b) => reach(a) - reach(b)), { width, height: y, boxes, pinsOf: (end) => pins.get(end.node)(end) });
  return { ...placed, ...routed, size: [width * STEP, y * STEP], cost: routed.cost + 2 * y };
}

/**
 * Lay a network out in `room` pixels of width. `shapeOf(node)` gives a part's `depth`, from the middle of its symbol to
 * the end of its text, and whether the symbol `isLarge`. Returns the `size`, `nodes`, `banks`, `pipes` and `pins`.
 */
export function layOut({ nodes, links }, room, shapeOf) {
  const [parts, banks] = [nodes.filter((node) => node.part), nodes.filter((node) => node.branches)];
  const [pitch, most] = room < NARROW ? [PITCH.narrow, Math.floor(room / SMALLEST_ZOOM / STEP)] : [PITCH.wide, Math.floor(room / STEP)];
  const wanted = parts.length <= 3 ? parts.length : Math.ceil(parts.length / 2);
  const columns = Math.max(1, Math.min(wanted, Math.floor((most - 3) / pitch)));
  const tries = Math.min(MOST_TRIES, Math.ceil(4000 / links.length ** 2)); // a large plant must not take seconds;
  const attempt = (_, seed) => build({ parts, banks, links, shapeOf, pitch, most, spots: arrange(parts, banks, links, columns, seeded(seed)) });
  return Array.from({ length: tries }, attempt).reduce((a, b) => (a.cost <= b.cost ? a : b));
}
